"""The limits of a job or a container, from files and variables that are set up here."""

import os

import pytest

from rsfdeblend import limits

MACHINE, CORES, MIB = 1 << 40, 64, 1 << 20
NESTED = "0::/slurm/job_7/step_0\n"


@pytest.fixture(autouse=True)
def groups(tmp_path, monkeypatch):
    """On a large machine without limits. Call it with /proc/self/cgroup's text, and files."""
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(CORES)), raising=False)
    monkeypatch.setattr(limits, "machine_memory", lambda: MACHINE)
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")

    def write(own, files):
        for name, text in (files | {"own": own}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("\n\n", "\n"))

    return write


@pytest.mark.parametrize(
    ("own", "files", "size"),
    [
        (NESTED, {"memory.max": "max", "slurm/job_7/memory.max": 700}, 700),
        (NESTED, {"slurm/job_7/step_0/memory.max": 700, "slurm/memory.high": 600}, 600),
        (NESTED, {"slurm/job_7/memory.high": "max", "slurm/job_8/memory.max": 5}, MACHINE),
        ("3:cpu:/other\n2:memory:/a/b\n", {"memory/a/memory.limit_in_bytes": 700}, 700),
        ("2:memory:/a\n", {"memory/a/memory.limit_in_bytes": 2**63 - 4096}, MACHINE),
        ("0::/not/mounted/here\n", {"memory.high": 700}, 700),
    ],
)
def test_memory_of_cgroups(groups, own, files, size):
    groups(own, files)
    assert limits.granted_memory() == size


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": 50_000}


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "150000 100000"}, 2),
        ("0::/\n", {"cpu.max": "1000 100000"}, 1),
        ("0::/\n", {"cpu.max": "max 100000"}, CORES),
        (NESTED, {"slurm/cpu.max": "3000 1000", "slurm/job_7/cpu.max": "8000 1000"}, 3),
        ("4:cpu,cpuacct:/a/b\n", quota("cpu,cpuacct/a", 200_000) | quota("cpu,cpuacct/a/b", -1), 4),
        ("5:cpuset:/b\n4:cpu:/docker/7\n", quota("cpu", 250_000), 5),
        ("4:cpu:/\n", quota("cpu", -1), CORES),
    ],
)
def test_cores_of_cgroups(groups, own, files, cores):
    groups(own, files)
    assert limits.granted_cores() == cores


@pytest.mark.parametrize(
    ("variables", "size", "cores"),
    [
        ("MEM_PER_NODE=400", 400 * MIB, CORES),
        ("MEM_PER_NODE=0 CPUS_ON_NODE=8", MACHINE, 8),
        ("MEM_PER_CPU=0 CPUS_ON_NODE=99", MACHINE, CORES),
        ("MEM_PER_CPU=300", 300 * MIB, CORES),
        ("MEM_PER_CPU=300 CPUS_PER_TASK=2", 600 * MIB, 2),
        ("MEM_PER_CPU=300 CPUS_ON_NODE=8 CPUS_PER_TASK=2", 2400 * MIB, 8),
        ("MEM_PER_CPU=300 CPUS_ON_NODE=8 CPUS_PER_TASK=2 STEP_NUM_TASKS=4", 2400 * MIB, 2),
        ("MEM_PER_CPU=100 JOB_CPUS_PER_NODE=12(x2),6", 600 * MIB, 6),
        ("MEM_PER_NODE=lots CPUS_ON_NODE=-1 JOB_CPUS_PER_NODE=", MACHINE, CORES),
    ],
)
def test_slurm_without_cgroups(monkeypatch, variables, size, cores):
    for setting in variables.split():
        monkeypatch.setenv(*f"SLURM_{setting}".split("="))
    assert (limits.granted_memory(), limits.granted_cores()) == (size, cores)
