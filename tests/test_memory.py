import pytest

from rsfdeblend import memory


@pytest.mark.parametrize(
    ("groups", "file"),
    [
        ("0::/slurm/job_7/step_0\n", "slurm/job_7/memory.max"),
        ("3:cpu:/other\n2:memory:/slurm/job_7\n", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/not/mounted/here\n", "memory.max"),
    ],
)
def test_the_limit_of_a_job_or_a_container_counts(tmp_path, monkeypatch, groups, file):
    (tmp_path / "own").write_text(groups)
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / file).write_text("123456789\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert memory.memory_limit.__wrapped__() == 123456789
