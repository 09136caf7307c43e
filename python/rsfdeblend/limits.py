"""The memory and the cores that the machine, a container and a SLURM job allow.

No library has these calls. Those of Dask and joblib miss the groups above a process, which is where
SLURM and systemd set limits, and SLURM's variables; psutil and os know no groups at all. Importing
Dask's would also take longer than sfblend needs to start.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_SLURM_UNIT = 1 << 20  # bytes; its megabytes are binary


def machine_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def granted_memory() -> int:
    """This process and its children together may keep so many bytes resident."""
    # Above memory.high a process is not killed, but slowed to a standstill.
    files = [folder / name for folder in _groups("") for name in ("memory.max", "memory.high")]
    files += [folder / "memory.limit_in_bytes" for folder in _groups("memory")]
    of_groups = [size for file in files for size in _numbers(file)]
    return min(filter(None, [machine_memory(), _slurm_memory(), *of_groups]))


def granted_cores() -> int:
    """A quota of a core and a half counts as two, which can use all of it."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    quotas = [_numbers(folder / "cpu.max") for folder in _groups("")]
    quotas += [
        _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for folder in _groups("cpu")
    ]
    of_groups = [ceil(quota[0] / quota[1]) for quota in quotas if len(quota) == 2]
    return min(filter(None, [cores, _slurm_cores(), *of_groups]))


def _groups(controller: str) -> Iterator[Path]:
    """Gives the folders of this process's cgroup and all above it. Version 2's controller is "".

    A container sees its own group as the root, and the deeper folders are then missing.
    """
    try:
        own = [line.split(":", 2)[1:] for line in _OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        own = []
    kinds, group = next((one for one in own if controller in one[0].split(",")), [controller, "/"])
    inner = Path(group.lstrip("/"))
    for mount in {controller, kinds}:  # as in cpu,cpuacct, to which cpu may or may not be linked
        yield from (_CGROUPS / mount / folder for folder in (inner, *inner.parents))


def _numbers(file: Path) -> list[int]:
    """Leaves out the "max" and -1 that stand for no limit."""
    with suppress(OSError):
        return [int(word) for word in file.read_text().split() if word.isdecimal()]
    return []


def _slurm_memory() -> int:
    """Gives bytes, or 0, which is also how SLURM says that a job has all of a node's memory."""
    per_node = _count("SLURM_MEM_PER_NODE")
    return _SLURM_UNIT * (per_node or _count("SLURM_MEM_PER_CPU") * (_slurm_cores_on_node() or 1))


def _slurm_cores() -> int:
    """Gives 0 without SLURM. srun's tasks share a node's cores; a batch script has them all."""
    is_task = "SLURM_STEP_NUM_TASKS" in os.environ
    return (is_task and _count("SLURM_CPUS_PER_TASK")) or _slurm_cores_on_node()


def _slurm_cores_on_node() -> int:
    """Gives 0 without SLURM. salloc's shell has only the list of all nodes, as in 72(x2),36."""
    listed = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    least_listed = min(map(int, listed), default=0)
    return _count("SLURM_CPUS_ON_NODE") or least_listed or _count("SLURM_CPUS_PER_TASK")


def _count(variable: str) -> int:
    text = os.environ.get(variable, "").strip()
    return int(text) if text.isdecimal() else 0
