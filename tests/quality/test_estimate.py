"""estimated_db against the true SNR, for good and poor results."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

import rsfdeblend
from coded import signed_amplitudes, sweep
from numerics import DT, decibels, noise
from rsfdeblend import Acquisition, Codes
from rsfdeblend.acquisition.status import BAD, LOST, MISSING
from rsfdeblend.quality.verdict import Jury, graded
from troubled import Shots

NT, COUNT = 300, 48
CLOSE = 3  # dB


@cache
def line(level=0.02):
    truth = rsfdeblend.make_survey("hyperbolic", nt=NT, nx=COUNT).traces()
    return Shots.fired(truth + level * truth.std() * noise(COUNT, NT), seed=3)


@cache
def clean():
    return line().separated(line().record()).shots


def recorded(times, record):
    return Acquisition(times, NT, DT, 0.0, record.shape[-1])


def judged(result, truth, data, acquisition, close=CLOSE, **keys):
    """The assessment, which is given no truth, once it has proved that `close`."""
    found = rsfdeblend.assess(np.float32(result), DT, blended=data, acquisition=acquisition, **keys)
    expected = decibels(truth, np.asarray(result))
    assert found.tally.figures()["estimated_db"] == pytest.approx(expected, abs=close)
    return found


def of_line(result, **keys):
    record = line().record()
    return judged(result, line().truth, record, recorded(line().times, record), **keys)


def evenly_shared(record):
    fold = Shots(np.ones_like(line().truth), line().times).record()
    return line().comb(record / np.maximum(fold, 1))


def wrong_split():
    """Noise is added, and what the record would show of it is taken away again."""
    extra = 0.3 * clean().std() * ndimage.gaussian_filter1d(noise(COUNT, NT)[::-1], 1.5) * 2
    return clean() + extra - evenly_shared(Shots(extra, line().times).record())


POOR = {
    "too few iterations": lambda: line().separated(line().record(), niter=3).shots,
    "too smooth": lambda: ndimage.uniform_filter1d(clean(), 7, axis=0),
    "combed": lambda: line().comb(),
    "divided by the fold": lambda: evenly_shared(line().record()),
    "zeros": lambda: 0 * clean(),
    "half the amplitude": lambda: clean() / 2,
    "a wrong split": wrong_split,
}


@pytest.mark.parametrize("name", POOR)
def test_a_poor_result_is_called_poor(name):
    found = of_line(POOR[name](), close=1)
    assert graded(found)[0] == "poor"
    assert name != "a wrong split" or found.tally.figures()["misfit"] < 0.03


@pytest.mark.parametrize("method", ["fourier", "ssa"])
def test_a_good_result_is_called_good_and_its_windows_are_right(method):
    result = line().separated(line().record(), method).shots
    found = of_line(result, windows=3)
    assert graded(found)[0] == "good"
    thirds = zip(np.split(line().truth, 3, axis=1), np.split(result, 3, axis=1), strict=True)
    estimates = [window["estimated_db"] for window in found.tally.window_figures()]
    assert estimates == pytest.approx([decibels(*pair) for pair in thirds], abs=CLOSE)


def test_the_truth_itself_raises_no_alarm():
    record = line().record()
    given = recorded(line().times, record)
    found = rsfdeblend.assess(line().truth, DT, blended=record, acquisition=given)
    assert graded(found)[0] == "good"


def test_the_error_is_put_in_the_traces_that_have_it():
    result = clean().copy()
    result[20] *= -1
    signal, error = of_line(result).estimate.by_trace
    assert error[20] == pytest.approx(4 * signal[20], rel=0.05)
    assert error[20] > 20 * np.delete(error, 20).max()


@pytest.mark.parametrize("late", [0.008, -0.03, 0.15])
@pytest.mark.parametrize("is_combed", [False, True])
def test_a_wrong_time_is_named_though_the_log_is_all_there_is(late, is_combed):
    record, logged = line().record(), line().times + late * (np.arange(COUNT) == 17)
    data, given = record, recorded(logged, record)
    if is_combed:
        data, given = line().at(logged).comb(record), Acquisition(logged, NT, DT)
    found = judged(
        line().separated(data, times=logged, check=False).shots, line().truth, data, given
    )
    assert found.estimate.mistimed.tolist() == [17]
    assert "shot 18 looks wrong" in graded(found)[1]


def test_statics_on_every_shot_are_no_wrong_times():
    turns = np.fft.rfftfreq(NT) * 0.6 * noise(COUNT, 1)
    shots = Shots.fired(np.fft.irfft(np.fft.rfft(line().truth) * np.exp(-2j * np.pi * turns)))
    record = shots.record()
    found = judged(
        shots.separated(record).shots, shots.truth, record, recorded(shots.times, record), close=4
    )
    assert graded(found)[0] == "good"


def test_two_sources_without_dither_are_not_taken_for_separated():
    truth = np.array([line().truth, np.roll(line().truth[::-1], 40, axis=1)])
    given = Acquisition(np.tile(2.0 * np.arange(COUNT), (2, 1)), NT, DT)
    combed = given.data_of(truth)
    assert graded(judged(combed / 2, truth, combed, given))[0] == "poor"


CODES = {
    "amplitudes": lambda: Codes(signed_amplitudes(2, COUNT)),
    "sweeps": lambda: Codes(
        signatures=[[sweep(60, phase=phase) for phase in row] for row in 9 * noise(2, COUNT)]
    ),
}


@pytest.mark.parametrize("name", CODES)
def test_sources_that_fire_together_with_codes(name):
    """In reverse order they would overlap just as before."""
    truth = np.array([line().truth, np.roll(line().truth[::-1], 40, axis=1)])
    truth = ndimage.gaussian_filter1d(truth, 0.8)
    times, codes = np.tile(2.0 * np.arange(COUNT), (2, 1)), CODES[name]()
    given = Acquisition(times, NT, DT, 0.0, codes=codes)
    keys = (
        {"amp": codes.amplitudes} if name == "amplitudes" else {"code": np.array(codes.signatures)}
    )
    record = given.data_of(truth)
    result = rsfdeblend.fourier(record, times, DT, nt=NT, tref=0.0, along=2, threads=1, **keys)
    found = judged(result, truth, record, given, close=4, along=(1,))
    assert ("only their amplitudes" in verdict_on(found).text) == (name == "amplitudes")


@pytest.mark.parametrize("status", [MISSING, LOST, BAD])
def test_masked_shots(status):
    """What one mask costs depends on the events that it hides, so only their mean is judged.

    They spare the ends of the line, where the estimate has a documented limit.
    """
    given, errors = Acquisition(line().times, NT, DT), []
    for first in range(4, 8):
        mask = np.ones(COUNT, np.int8)
        mask[first:40:10] = status
        fired, live = (mask != MISSING)[:, None], (mask == 1)[:, None]
        combed = Shots(line().truth * fired, line().times).comb() * live
        result = line().separated(combed, mask=mask).shots
        found = rsfdeblend.assess(result, DT, blended=combed, acquisition=given, mask=mask)
        true = decibels(line().truth * fired, result * fired)
        errors.append(found.tally.figures()["estimated_db"] - true)
    assert abs(np.mean(errors)) < CLOSE
    unfilled = rsfdeblend.assess(result * live, DT, blended=combed, acquisition=given, mask=mask)
    assert graded(unfilled)[0] == "good"


def verdict_on(found):
    jury = Jury()
    jury.hear(1, found)
    return jury.verdict(found.tally, 1)


def of_default(shots, logged=None):
    """The true dB of sfdeblend's result, and its assessment."""
    record, logged = shots.record(), shots.times if logged is None else logged
    result = shots.separated(record, times=logged, check=False)
    found = rsfdeblend.assess(
        result.shots, DT, blended=record, acquisition=recorded(logged, record)
    )
    return result.decibels(), found


def test_an_ordinary_gather_has_a_firm_figure():
    found = of_line(clean())
    figures = found.tally.figures()
    assert figures["cautious_db"] == figures["estimated_db"]
    assert verdict_on(found).text.startswith(f"About {figures['estimated_db']:.0f} dB")
    assert "out of line" not in verdict_on(found).text


@pytest.mark.parametrize("beside", [5, 17, 24, 31, 40])
def test_a_swamped_gather_has_no_firm_figure_unless_the_result_is_poor(beside):
    offsets = abs(np.arange(COUNT) - beside)[:, None] + 0.3
    shots = Shots.fired(line(0.1).truth / offsets, seed=beside)
    true, found = of_default(shots)
    assert found.tally.figures()["cautious_db"] < true + 1
    assert verdict_on(found).text.startswith("No firm figure, as a few traces hold most")
    record = shots.record()
    poor = judged(-shots.truth, shots.truth, record, recorded(shots.times, record), close=1)
    assert (verdict_on(poor).grade, verdict_on(poor).text[:5]) == ("poor", "About")


@pytest.mark.parametrize("status", [LOST, BAD])
@pytest.mark.parametrize("gaps", [[0], [47], [0, 1, 20], [9, 30, 46]])
def test_gaps_at_the_end_of_a_line_give_no_firm_figure(status, gaps):
    mask = np.ones(COUNT, np.int8)
    mask[gaps] = status
    combed = line().comb() * (mask == 1)[:, None]
    result = line().separated(combed, mask=mask)
    given = Acquisition(line().times, NT, DT)
    found = rsfdeblend.assess(result.shots, DT, blended=combed, acquisition=given, mask=mask)
    assert found.tally.figures()["cautious_db"] < result.decibels() + CLOSE
    assert verdict_on(found).text.startswith("No firm figure, as nothing shows what the gaps hide")


def test_bad_traces_that_stay_dead_still_cost_their_neighbours():
    mask = np.ones(COUNT, np.int8)
    mask[[8, 9, 10, 20, 22, 30, 31, 32]] = BAD
    live = (mask == 1)[:, None]
    combed = line().comb() * live
    result = line().separated(combed, mask=mask).shots * live
    truth = line().truth * live
    assert decibels(truth, result) < decibels(line().truth, clean()) - CLOSE
    judged(result, truth, combed, Acquisition(line().times, NT, DT), mask=mask)


def test_jitter_that_would_outweigh_the_error_is_mentioned():
    true, found = of_default(line(), line().times + 0.002 * noise(COUNT))
    assert true < found.tally.figures()["estimated_db"] - 6
    assert found.tally.figures()["cautious_db"] == pytest.approx(true, abs=4)
    assert verdict_on(found).text.startswith("No firm figure, as the firing times may be unsteady")
    assert "out of line; unless those are statics" in verdict_on(found).text


def test_a_log_that_is_doubted_as_a_whole_vouches_for_nothing():
    _, found = of_default(line(), abs(line().times + 0.03 * noise(COUNT)))
    assert found.tally.figures()["cautious_db"] < 0
    assert verdict_on(found).grade != "good"


def test_a_result_under_ten_decibels_is_not_good_though_none_is_better():
    true, found = of_default(line(0.45))
    assert 6 < found.tally.figures()["estimated_db"] < 10
    assert true < 10
    assert verdict_on(found).grade == "doubtful"


def test_a_gap_in_the_record_counts():
    record = line().record()
    record[2000:2400] = 0
    result = line().separated(record)
    assert result.decibels() < decibels(line().truth, clean()) - 6
    judged(result.shots, line().truth, record, recorded(line().times, record), close=4)


def test_bursts_that_a_result_leaves_out_are_not_held_against_it():
    record = line().record()
    record[np.add.outer([900, 2500, 5200], np.arange(8))] += 8 * abs(record).max() * noise(3, 8)
    result = line().separated(record, misfit="l1").shots
    judged(result, line().truth, record, recorded(line().times, record), close=4)


def test_a_result_by_rank_reduction_may_be_far_better_than_the_default():
    shots = Shots.fired(rsfdeblend.make_survey("hyperbolic", nt=NT, nx=64).traces())
    given = Acquisition(shots.times, NT, DT, 0.0)
    record = given.data_of(shots.truth)
    default, better = (shots.separated(record, method) for method in ("fourier", "ssa"))
    assert better.decibels() > default.decibels() + 5
    judged(better.shots, shots.truth, record, given, close=4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["mobil_crg", "gom_shot", "gom_cmp_nmo", "stratton_shot", "marine_line", "obs_3c", "soda_line"],
)
def test_a_good_result_raises_no_alarm_on_any_field_gather(shared, name):
    truth = np.load(shared / "data" / f"{name}.npy")
    for gather in truth[:: -(-len(truth) // 3)] if truth.ndim == 3 else [truth]:
        shots = Shots.fired(gather)
        record = shots.record()
        given = Acquisition(shots.times, shots.nt, DT, 0.0, len(record))
        found = rsfdeblend.assess(
            shots.separated(record).shots, DT, blended=record, acquisition=given
        )
        assert graded(found)[0] == "good"
        assert "out of line" not in graded(found)[1]
