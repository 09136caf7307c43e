from rsfdeblend.solvers.thresholds import Pacing


def test_crowded_records_get_a_slower_fall_and_more_momentum():
    pacing = Pacing(start=0.3, pace=10, momentum=0.4, memory=0.5)
    usual, crowded, extreme = map(pacing.for_crowding, (2, 10, 1e9))
    assert usual.pace < crowded.pace <= extreme.pace
    assert usual.momentum < crowded.momentum <= extreme.momentum < 1
    assert extreme.start < 1
