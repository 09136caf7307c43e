import numpy as np
import pytest

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.patches import Overlaps, Tiles, axis_cuts
from rsfdeblend.acquisition.recording import Acquisition

HALO = 5, 3
DITHER = np.random.default_rng(0).uniform(0, 0.5, 400)
SCHEDULES = {  # of shots that last 1 s
    "one vessel": 0.4 * np.arange(400) + DITHER,
    "from opposite ends": 0.8 * np.r_[0:200, 199:-1:-1] + DITHER,
    "in a row": 0.8 * np.r_[0:200, 0:200] + DITHER,
}


def cuts_of(times, fired=None, **keys):
    fired = np.ones(times.shape, bool) if fired is None else fired
    return axis_cuts(len(times), HALO, (Overlaps(times, 1.0, fired), 0), **keys)


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_piece_is_its_core_grown_by_overlap_and_by_neighbours(name):
    times = SCHEDULES[name]
    overlap = abs(times - times[:, None]) < 1
    distance = abs(np.arange(400) - np.arange(400)[:, None])
    cuts = cuts_of(times)
    assert cuts[-1].sizes.max() < 100
    for cut in cuts:
        cores = []
        for piece in range(len(cut.sizes)):
            held = cut.places(piece)[cut.core(piece)]
            cores.append(held)
            for ring in HALO:
                held = np.flatnonzero((distance[overlap[held].any(axis=0)] <= ring).any(axis=0))
            assert np.array_equal(cut.places(piece), held)
        assert np.array_equal(np.sort(np.concatenate(cores)), np.arange(400))


def test_two_vessels_are_cut_by_time_since_slabs_would_double_the_work():
    cut = next(cut for cut in cuts_of(SCHEDULES["in a row"]) if cut.sizes.max() < 200)
    assert cut.sizes.sum() < 1.5 * 400


def test_shots_in_random_order_or_all_at_once_cannot_be_cut():
    for times in 0.2 * np.random.default_rng(0).permutation(400), np.zeros(400):
        assert [cut.sizes.tolist() for cut in cuts_of(times)] == [[400]]


def test_the_times_of_shots_that_were_not_fired_tie_nothing_together():
    fired = np.arange(400) % 7 > 0
    times = np.where(fired, SCHEDULES["one vessel"], 0)
    assert cuts_of(times, fired)[-1].sizes.max() < 50 < 300 < cuts_of(times)[-1].sizes.max()


def test_runs_keep_the_period_of_codes():
    cut = cuts_of(SCHEDULES["in a row"], grain=3)[-1]
    for piece in range(len(cut.sizes)):
        places = cut.places(piece)
        assert np.array_equal(places % 3, np.arange(len(places)) % 3)


def test_a_long_axis_is_cut_between_blocks():
    times = 0.4 * np.arange(50_001)
    cut = cuts_of(times)[-1]
    cores = [cut.places(piece)[cut.core(piece)] for piece in range(len(cut.sizes))]
    assert cut.sizes.max() < 500
    assert np.array_equal(np.concatenate(cores), np.arange(50_001))


def test_tiles_give_some_shots_what_the_whole_recording_does():
    nt, dt, starts, rng = 100, 0.004, np.array([30.0011, 0.0]), np.random.default_rng(0)
    recording = rng.standard_normal((2, 6000)).astype(np.float32)
    times = np.array([-0.1, 3.9013, 4.0, 23.9, 40.3, 53.8])
    tiles = Tiles(starts, 6000, dt, nt)
    taken = tiles.under(times)
    assert len(taken) < len(tiles.starts)
    data = recording[tiles.trace[taken, None], tiles.first[taken, None] + np.arange(tiles.length)]

    def combed(data, starts):
        acquisition = Acquisition(times, nt, dt, starts, data.shape[-1])
        record = Record(data, acquisition)
        return acquisition.comb(record.samples) * record.scale

    np.testing.assert_allclose(
        combed(data, tiles.starts[taken]), combed(recording, starts), atol=1e-5
    )


def test_what_intruders_reach_is_unknown():
    """The first intruder ends just before the record, and the last is far beyond it."""
    acquisition = Acquisition([0.0, 0.2], 100, 0.004).among(np.array([-0.404, 0.48, 9.0]))
    known = Record(np.ones((2, 100)), acquisition).weights[0] > 0
    assert np.array_equal(known, np.arange(150) < 120)


def test_some_shots_keep_their_codes():
    rng, shots = np.random.default_rng(0), np.array([[1, 2, 6], [15, 16, 20]])
    codes = Codes(rng.normal(size=(3, 1)), rng.normal(size=(4, 9)), -0.1)

    def emitted(codes, shape):
        coded = ShotCodes.of(codes, shape)
        return coded.level * coded.gains[:, None] * coded.signatures[coded.which], coded.onset

    (some, onset), (every, _) = (
        emitted(codes.of_shots((3, 7), shots), (2, 3)),
        emitted(codes, (3, 7)),
    )
    np.testing.assert_allclose(some, every[shots.ravel()])
    assert onset == -0.1
