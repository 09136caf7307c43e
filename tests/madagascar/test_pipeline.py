"""The rewriting of rsf.proj flows, which needs no Madagascar."""

import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.madagascar.pipeline import Pipeline, Stage, check_keys
from shell import BIN


@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        ("deblend a=1", "@sfdeblend a=1"),
        ("\n sfblend\n a=1|window n1=2 && deblend\n", "@sfblend a=1 | window n1=2 && @sfdeblend"),
        ("conjgrad niter=3 stoltashrt mod=m.rsf", "conjgrad niter=3 @sfstoltashrt mod=m.rsf"),
        ("sfomp split=3 sfdeblend", "sfomp split=3 @sfdeblend"),
        (
            "echo deblend | ./deblend | conjgrad causint",
            "echo deblend | ./deblend | conjgrad causint",
        ),
    ],
)
def test_only_our_programs_get_their_full_path(flow, expected):
    assert Pipeline(flow).spelled() == expected.replace("@", f"{BIN}/")


def test_the_flow_s_own_threads_win_and_a_program_without_them_gets_none():
    spelled = Pipeline("blendsynth | deblend threads=4").spelled(threads=1)
    assert spelled == f"{BIN}/sfblendsynth | {BIN}/sfdeblend threads=1 threads=4"


def test_a_split_leaves_the_firing_times_whole():
    flow = "deblend mask=${SOURCES[1]} times=${SOURCES[2]} | stock times=${SOURCES[3]}"
    assert Pipeline(flow).sources_to_cut(4) == [0, 1, 3]


def test_keys_are_held_against_the_declarations():
    check_keys(Stage.parse('deblend _mask=m.rsf --out=o tcolumn="a b=c" niter=3'), [])
    check_keys(Stage.parse("omp split=3 deblend niter=3"), ["split"])
    with pytest.raises(InputError, match='No parameter "nitre" in sfdeblend; did you mean niter='):
        check_keys(Stage.parse("deblend nitre=3"), [])
