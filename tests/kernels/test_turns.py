import numba

from rsfdeblend.kernels import turns
from rsfdeblend.kernels.compiling import helper


@helper
def take_and_give(give):
    turns.await_turn()
    if give:
        turns.end_turn()


def test_the_flag_follows_the_turns_and_a_taken_turn_blocks_nobody():
    run = numba.njit(lambda give: take_and_give(give))
    turns.step_aside()
    run(False)
    assert turns._TAKEN.value == 1
    run(True)  # waits for a turn that nobody ends, gives up, and goes on
    assert turns._TAKEN.value == 0
