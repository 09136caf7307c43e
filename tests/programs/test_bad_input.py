"""Bad input gets one line that names the cause, exit status 1, and no result."""

import numpy as np
import pytest

from rsfdeblend.rsf import Axis

BLEND, COMB, RANK = (f"sf{name} times=t.rsf" for name in ("blend", "pseudodeblend", "deblendrank"))
STOCK = "sfblend shot_time_in=t.rsf shot_time_out=t.rsf"


def piped(keys):
    """A pipe with that header and a few samples."""
    return f"printf '{keys} data_format=native_float in=stdin\\n\\f\\f\\004abcdefgh' |"


@pytest.fixture(autouse=True)
def bad_files(shell, small_survey):
    shots, times = small_survey
    time = Axis(100, 0, 0.004)
    whole = (shell.folder / "shots.rsf").read_bytes()
    for name, content in {
        "cut.rsf": whole[:-1],
        "cut_header.rsf": whole[: whole.index(b"\x0c")],
        "binary": shots.tobytes(),
        "table.csv": b'shot,time\n1,"0.5\n',
        "orphan.rsf": b"n1=4 d1=1 data_format=native_float in=gone.rsf@",
        "huge.rsf": b"n1=1000 d1=1 n2=24 n3=1000000000 data_format=native_float in=binary",
    }.items():
        (shell.folder / name).write_bytes(content)
    spoiled = shots.copy()
    spoiled[2, 3, 4] = np.nan
    shell.write("nan.rsf", spoiled, time)
    shell.write("nan_gather.rsf", spoiled[2], time)
    shell.write("loud.rsf", np.full_like(shots, 3e38), time)
    shell.write("complex.rsf", shots.astype("c8"), time)
    shell.write("by_shot.rsf", shots.swapaxes(0, 1), time)
    shell.write("record.rsf", shots[0, 0], time)
    shell.write("t23.rsf", times[:-1])
    shell.write("transposed.rsf", np.ones((24, 3)))
    shell.write("tnan.rsf", np.where(np.arange(24) == 6, np.nan, times))
    shell.write("nanoseconds.rsf", times * 1e9)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{STOCK} < cut.rsf", "cut off"),
        (f"{STOCK} < cut_header.rsf", "cut off"),
        (f"cat cut.rsf | {BLEND} threads=2", "cut off"),
        (f"{STOCK} < /dev/null", "empty"),
        (f"{STOCK} < binary", "not RSF"),
        (f"{STOCK} < table.csv", "not RSF"),
        (f"{STOCK} < orphan.rsf", "in=gone.rsf@"),
        (f"{BLEND} < complex.rsf", "complex"),
        (f"{BLEND} < nan.rsf", "sample 5 of trace 52"),
        (f"{RANK} < nan_gather.rsf", "sample 5 of trace 4"),
        (f"{STOCK} < nan_gather.rsf", "sample 5 of trace 4"),
        (f"{BLEND} < loud.rsf", "overflows"),
        (f"{piped('n1=2 n2=24')} {STOCK}", "no d1"),
        (f"{piped('n1=2 n2=24 d1=0')} {STOCK}", "must be positive"),
        (f"{piped('n1=2 n2=24 d1=1e-320')} {STOCK}", "out of range"),
        (f"{piped('n1=2 n2=24 d1=4 unit1=ms')} {STOCK}", "in seconds"),
        (f"{piped('n1=2 n2=many d1=1')} {STOCK}", "n2=many"),
        # Times
        ("sfdeblendrank < shots.rsf", "times= is missing"),
        (f"{BLEND} times=gone.rsf < shots.rsf", "cannot read times=gone.rsf"),
        (f"{BLEND} times=table.csv < shots.rsf", "holds 1 times"),
        (f"{BLEND} times=tnan.rsf < shots.rsf", "value 7"),
        (f"{RANK} times=t23.rsf < shots.rsf", "holds 23 times"),
        (f"{BLEND} times=transposed.rsf < shots.rsf", "transposed"),
        (f"{BLEND} < by_shot.rsf", "shotaxis=3"),
        (f"{STOCK} < shots.rsf", "72 traces"),
        (f"{BLEND} < shots.rsf > r.rsf; {COMB} times=t23.rsf < r.rsf", "were 24"),
        (f"{BLEND} starts=t.rsf < shots.rsf > r.rsf; {COMB} < r.rsf", "blended with starts="),
        (f"{COMB} < record.rsf", "give nt="),
        (f"{COMB} nt=10 < record.rsf", "no shot falls within"),
        (f"{piped('n1=2 d1=1 blend_version=2')} {COMB}", "upgrade"),
        (f"{piped('n1=2 d1=1 blend_version=1')} {COMB}", "damaged"),
        # Parameters
        (f"{RANK} niter=ten < shots.rsf", "niter=ten"),
        (f"{RANK} along=2,2 < shots.rsf", "twice"),
        (f"{RANK} mask=t23.rsf < shots.rsf", "one per shot (24)"),
        (f"{RANK} mask=t.rsf < shots.rsf", "1 for live"),
        (f"{BLEND} shot_time_in=t.rsf < shots.rsf", "either"),
        (f"{BLEND} starts=t.rsf tref=0 < shots.rsf", "only one"),
        (f"{BLEND} nt=7 < shots.rsf", "n1=100"),
        (f"{BLEND} out=t.rsf < shots.rsf", "is an input"),
        # Terabytes
        (f"{STOCK} < huge.rsf", "cut off"),
        (f"{piped('n1=1000 d1=1 n2=24 n3=1000000000')} {BLEND}", "cut off"),
        (f"{piped('n1=1000 d1=1 n2=100000000000 n3=24')} {BLEND} shotaxis=3", "TB"),
        (f"{piped('n1=1000000000000 d1=1 n2=24')} {RANK}", "96 TB"),
        (f"{piped('n1=1000000000000 d1=1 n2=24')} {STOCK}", "TB"),
        (f"{BLEND} times=nanoseconds.rsf < shots.rsf", "in seconds"),
    ],
)
def test_refusal(shell, command, cause):
    assert cause in shell.refusal(f"{command} > o.rsf")
    assert (shell.folder / "o.rsf").read_bytes() == b""
    assert not (shell.folder / "o.rsf@").exists()


def test_a_failure_reaches_the_end_of_the_pipe(shell):
    """A flow sees only the last program's status."""
    done = shell.attempt(f"set +o pipefail; {BLEND} < nan.rsf | {COMB} > o.rsf")
    assert done.returncode == 1
    assert (shell.folder / "o.rsf").read_bytes() == b""
