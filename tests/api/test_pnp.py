"""pnp runs the loop of fourier around the caller's denoiser, and guards itself against that."""

import os
import threading
from functools import partial

import numpy as np
import pytest

import rsfdeblend
import swept
from field import delivery, said
from numerics import DT, decibels, noise, ricker
from priors.classical import local_dct, local_fourier
from rsfdeblend import InputError, pnp

NT, SHOTS = 200, 48
X = 12.5 * np.arange(SHOTS)
TIMES = rsfdeblend.firing_times(SHOTS, interval=NT * DT / 2)
BARE = {"margins": False, "flatten": False, "statics": False}


def events(x=X, slowness=1 / 2500, late=0.0):
    """Far from 1, so that the solver's units would show."""
    arrivals = np.hypot([[0.2], [0.45]], slowness * x) + late
    phase = (np.pi * 25 * (DT * np.arange(NT) - arrivals[..., None])) ** 2
    return np.float32(3000 * ((1 - 2 * phase) * np.exp(-phase)).sum(axis=0))


GATHER = events()
LINE = np.stack([events(X - 12.5 * k) for k in range(6)])
RECORD = rsfdeblend.blend(GATHER, TIMES, DT)


class Spy:
    def __init__(self, denoiser=local_fourier):
        self.denoiser, self.gathers, self.levels, self.places = denoiser, [], [], set()

    def __call__(self, gather, level):
        self.gathers.append(gather.copy())
        self.levels.append(level)
        self.places.add((os.getpid(), threading.get_ident()))
        return self.denoiser(gather, level)

    @property
    def shapes(self):
        return {gather.shape for gather in self.gathers}


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_denoiser_that_knows_the_shots_gives_them_back():
    clean = pnp(RECORD, TIMES, denoiser=lambda *_: GATHER, **BARE)
    assert decibels(GATHER, clean) > 70


def test_the_first_gather_is_the_record_shared_evenly_in_the_units_of_the_data():
    spy, times = Spy(), np.round(TIMES / DT) * DT
    record, fold = (rsfdeblend.blend(one, times, DT) for one in (GATHER, np.ones_like(GATHER)))
    pnp(record, times, denoiser=spy, niter=2, **BARE)
    shared = rsfdeblend.pseudodeblend(record / np.maximum(np.asarray(fold), 1), times)
    assert decibels(np.asarray(shared), spy.gathers[0]) > 100
    assert (spy.gathers[0].dtype, type(spy.levels[0])) == (np.float32, float)


def test_the_level_falls_and_scales_with_the_data():
    loud, weak = Spy(), Spy()
    pnp(RECORD, TIMES, denoiser=loud, niter=8)
    pnp(RECORD / 1000, TIMES, denoiser=weak, niter=8)
    assert np.all(np.diff(loud.levels) < 0)
    assert loud.levels == pytest.approx(1000 * np.array(weak.levels), rel=1e-3)
    assert 0.1 < loud.levels[0] / GATHER.max() < 3


def test_the_loop_stops_sooner_in_noise_and_at_a_level_under_it():
    clean, noisy = Spy(), Spy()
    pnp(RECORD, TIMES, denoiser=clean)
    pnp(rsfdeblend.blend(GATHER + 100 * noise(SHOTS, NT), TIMES, DT), TIMES, denoiser=noisy)
    assert len(noisy.levels) < len(clean.levels)
    assert 1 < noisy.levels[-1] < 100


def test_the_aids_add_no_error_of_their_own():
    """The statics and the fractions of the flattening shift the traces in windows, and back."""
    spy, times = Spy(lambda gather, _: gather), np.round(TIMES / DT) * DT
    record = rsfdeblend.blend(events(slowness=1 / 1200), times, DT)
    with pytest.warns(UserWarning, match="removed next to nothing"):
        aided = pnp(record, times, denoiser=spy, convergence=True)
    assert spy.gathers[0].shape[1] > NT
    assert aided.outputs["convergence"][0] < 1e-5


def test_a_denoiser_that_removes_nothing_gets_a_warning():
    with pytest.warns(UserWarning, match="removed next to nothing"):
        pnp(RECORD, TIMES, denoiser=lambda gather, _: gather)


JITTER = np.random.default_rng(1).uniform(-1, 1, (2, SHOTS))
UNEVEN = events(late=0.002 * JITTER[0]) * np.float32(1 + 0.2 * JITTER[1, :, None])


@pytest.mark.parametrize(
    ("aid", "shots"),
    [("margins", GATHER), ("flatten", events(slowness=1 / 1200)), ("statics", UNEVEN)],
    ids=["margins", "flatten", "statics"],
)
def test_each_aid_gains(aid, shots):
    record = rsfdeblend.blend(shots, TIMES, DT)
    aided, plain = (
        decibels(shots, pnp(record, TIMES, denoiser=local_dct, **{aid: is_on}))
        for is_on in (True, False)
    )
    assert aided > plain + 1


SCATTERED = X + 5 * JITTER[0]
FIRED = np.arange(SHOTS) % 7 != 3
PEGS = abs(np.arange(SHOTS) - 13)[:, None]
ROLL = np.hypot(PEGS, 0.2) ** -1.3 * ricker(DT * np.arange(NT) - 0.06 - 0.025 * PEGS, 18)
SWAMPED = np.float32(ROLL + GATHER / 3e5)
CASES = {
    "plain": (GATHER, {}, {}),
    "mask": (GATHER, {}, {"mask": FIRED}),
    "polarity": (GATHER, {"amp": np.sign(JITTER[0])}, {}),
    "signature": (GATHER, {"code": np.sin(0.05 * np.arange(24) ** 2)}, {}),
    "positions": (events(SCATTERED), {}, {"sx": SCATTERED}),
    "swamped": (SWAMPED, {}, {}),
    "reference": (GATHER, {}, {"reference": -2 * GATHER}),
    "gathers": (LINE[:2], {}, {}),
    "two axes": (LINE, {}, {"along": (2, 3)}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_fourier_denoiser_comes_near_fourier(case):
    shots, blending, keys = CASES[case]
    fired = np.reshape(keys.get("mask", True), (-1, 1))
    record = rsfdeblend.blend(shots * fired, TIMES, DT, **blending)
    ours = rsfdeblend.fourier(record, TIMES, **blending, **keys)
    theirs = pnp(record, TIMES, denoiser=local_fourier, **blending, **keys)
    assert decibels(shots, theirs) > max(min(decibels(shots, ours) - 3, 50), 20)
    assert (theirs.notes, theirs.axes) == (ours.notes, ours.axes)


def test_the_best_effort_lowers_the_level_more_slowly_in_one_run():
    usual, best = Spy(), Spy()
    pnp(RECORD, TIMES, denoiser=usual)
    assert decibels(GATHER, pnp(RECORD, TIMES, denoiser=best, effort="best")) > 60
    assert np.all(np.diff(best.levels) < 0)
    assert best.levels[9] > usual.levels[9]


def test_scattered_shots_are_seen_on_the_regular_grid_of_the_model():
    survey, spy = delivery("coil"), Spy()
    first = slice(survey.times.size)
    ours, theirs = survey.separated(first), survey.separated(first, function="pnp", denoiser=spy)
    assert "the shots lie on no grid" in said(theirs)
    assert [len(shape) for shape in spy.shapes] == [3]
    assert theirs.quality > ours.quality - 3


def test_a_pilot_gives_correlated_shots():
    crew = swept.recorded()
    keys = {"nt": swept.NT, "tref": 0, "pilot": np.float32(swept.PILOT)}
    clean = pnp(crew.record[0], swept.TIMES, DT, denoiser=local_fourier, **keys)
    assert decibels(crew.truth[0], clean) > 45


def test_an_l1_misfit_leaves_bursts_out():
    record = RECORD.copy()
    record[1000:1030] += 30000 * noise(30)
    clean = pnp(record, TIMES, denoiser=local_fourier, misfit="l1")
    assert decibels(GATHER, clean) > 45


def test_the_denoiser_sees_only_the_band():
    spy = Spy()
    pnp(RECORD, TIMES, denoiser=spy, fmax=20, niter=3, **BARE)
    power = (abs(np.fft.rfft(spy.gathers[0])) ** 2).sum(axis=0)
    assert power[np.fft.rfftfreq(NT, DT) > 35].sum() < 0.01 * power.sum()


def test_callback_and_snr_follow_the_iterations():
    spy, seen = Spy(), []
    clean = pnp(
        RECORD, TIMES, denoiser=spy, true=GATHER, snr=True,
        callback=lambda _, estimate: seen.append(decibels(GATHER, estimate)),
    )  # fmt: skip
    assert len(seen) == len(spy.levels)
    assert np.asarray(clean.outputs["snr"]) == pytest.approx(seen, abs=0.01)
    np.testing.assert_array_equal(clean, pnp(RECORD, TIMES, denoiser=local_fourier))


def test_with_threads_the_calls_stay_in_the_callers_thread_and_give_the_same_bits():
    record, spy = rsfdeblend.blend(np.tile(LINE, (12, 1, 1)), TIMES, DT), Spy()
    several = pnp(record, TIMES, denoiser=spy, niter=2, threads=2)
    assert spy.places == {(os.getpid(), threading.get_ident())}
    assert len(spy.levels) == 2 * len(record)
    np.testing.assert_array_equal(several, pnp(record, TIMES, denoiser=local_fourier, niter=2))


def test_little_memory_gives_the_denoiser_patches():
    shots = events(12.5 * abs(np.arange(6000) % 96 - 48))
    times, spy = rsfdeblend.firing_times(len(shots), interval=NT * DT / 2), Spy()
    record = rsfdeblend.blend(shots, times, DT)
    clean = pnp(record, times, denoiser=spy, niter=12, memory="300MB")
    assert max(spy.shapes)[0] < 0.6 * len(shots)
    assert decibels(shots, clean) > 30


class Spoiler:
    """Works in place, returns a view, and later spoils all that it was given or has returned."""

    def __init__(self):
        self.kept = []

    def __call__(self, gather, level):
        for earlier in self.kept:
            earlier[...] = np.nan
        self.kept.append(gather)
        gather[::-1] = local_fourier(gather, level)
        return gather[::-1]


def read_only(gather, level):
    clean = local_fourier(gather, level)
    clean.flags.writeable = False
    return clean


@pytest.mark.parametrize("aids", [{}, BARE], ids=["aided", "bare"])
@pytest.mark.parametrize(
    "denoiser",
    [Spoiler(), read_only, lambda *given: np.asfortranarray(local_fourier(*given), np.float64)],
    ids=["spoiler", "read-only", "doubles"],
)
def test_our_arrays_are_safe(denoiser, aids):
    record = RECORD.copy()
    expected = pnp(record, TIMES, denoiser=local_fourier, niter=5, **aids)
    np.testing.assert_array_equal(pnp(record, TIMES, denoiser=denoiser, niter=5, **aids), expected)
    np.testing.assert_array_equal(record, RECORD)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda gather: None, "returned None"),
        (lambda gather: gather.T, r"returned shape \(\d+, 56\)"),
        (lambda gather: gather[0], "returned shape"),
        (lambda gather: gather.resize(gather.size, refcheck=False) or gather, "returned shape"),
        (lambda gather: gather * 1j, "returned complex numbers"),
        (lambda gather: gather * np.nan, "returned NaN or infinity"),
        (lambda gather: np.float64(gather) * 1e60, "returned NaN or infinity"),
        (lambda gather: np.ma.masked_less(gather, 0), "returned NaN or infinity"),
        (lambda gather: gather > 0, "returned values of type bool"),
        (lambda gather: (gather, 1.0), "returned a tuple that is no array"),
    ],
)
def test_what_is_no_gather_gets_an_error_that_names_the_denoiser(returned, message):
    def my_prior(gather, level):
        return returned(gather)

    with pytest.raises(InputError, match=rf"^denoiser=my_prior, given shape \(56, .*{message}"):
        pnp(RECORD, TIMES, denoiser=my_prior)


@pytest.mark.parametrize("kind", [ZeroDivisionError, InputError, MemoryError, StopIteration])
def test_an_exception_is_the_cause_of_one_that_names_the_denoiser(kind):
    raised, calls = kind("no luck\nat all"), []

    def my_prior(gather, level, strength):
        calls.append(level)
        raise raised

    message = f"^denoiser=my_prior, .* raised {kind.__name__}: no luck$"
    with pytest.raises(InputError, match=message) as caught:
        pnp(rsfdeblend.blend(LINE, TIMES, DT), TIMES, denoiser=partial(my_prior, strength=1))
    assert caught.value.__cause__ is raised
    assert len(calls) == 1


@pytest.mark.parametrize(
    "denoiser",
    [
        lambda gather, level: gather - local_fourier(gather, level),
        lambda gather, level: local_fourier(gather, level) / abs(gather).max(),
        lambda gather, level: 2.5 * gather,
    ],
    ids=["the noise", "normalised", "amplified"],
)
def test_a_denoiser_that_does_not_explain_the_record_is_refused(denoiser):
    with pytest.raises(InputError, match="denoiser"):
        pnp(RECORD, TIMES, denoiser=denoiser)


def test_silence_needs_no_denoiser():
    assert not pnp(RECORD * 0, TIMES, denoiser=lambda *_: None).any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"denoiser": "dct"}, "denoiser= must be a function"),
        ({"window": 64}, "window= is not for pnp"),
        ({"vel": 2000}, "vel= is for method=nmomedian"),
        ({"lapse": True}, "lapse= is not for pnp"),
        ({"workers": 2}, "workers= is"),
        ({"scheduler": "file.json"}, "scheduler= is"),
        ({"checkpoint": "kept"}, "checkpoint= is"),
    ],
)
def test_what_does_not_apply_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        pnp(RECORD, TIMES, **{"denoiser": local_dct} | keys)


def test_a_tensor_with_a_gradient_serves_as_an_array():
    torch = pytest.importorskip("torch")

    def denoiser(gather, level):
        return torch.from_numpy(local_dct(gather, level)).requires_grad_() * 1

    expected = pnp(RECORD, TIMES, denoiser=local_dct, niter=4)
    np.testing.assert_array_equal(pnp(RECORD, TIMES, denoiser=denoiser, niter=4), expected)
