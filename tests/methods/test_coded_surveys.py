"""Every inversion returns the uncoded shots."""

import numpy as np
import pytest

from blended import CARPET, LINE, NT, spread
from coded import repetitions, signed_amplitudes, sweep
from numerics import DT, decibels, events, noise
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import BAD, LOST, MISSING
from rsfdeblend.methods.focal import deblend_focal
from rsfdeblend.methods.focal_choice import choose_focal
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.methods.hss import deblend_hss
from rsfdeblend.methods.lsm import deblend_lsm
from rsfdeblend.methods.lsm_choice import choose_migration, ricker_wavelet
from rsfdeblend.methods.priors import Priors
from rsfdeblend.methods.radon import deblend_radon
from rsfdeblend.methods.radon_choice import choose_radon
from rsfdeblend.methods.rank import deblend_rank
from rsfdeblend.methods.separation import usable_traces
from rsfdeblend.methods.spread import Spread
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.migration_model import Line, Velocity

COUNT = len(LINE.times)
SWEEPS = Codes(None, [sweep(3 * NT), sweep(3 * NT, 100, 2)])
CODES = {
    "amplitudes": Codes(1e3 * signed_amplitudes(COUNT)),
    "sweeps": SWEEPS,
    "repetitions": Codes(None, repetitions(COUNT), onset=-0.04),
}
every_code = pytest.mark.parametrize("codes", CODES.values(), ids=CODES)
both_forms = pytest.mark.parametrize("combed", [False, True], ids=["recording", "combed"])


def observed(codes, combed=False, shots=LINE.shots, times=LINE.times, spoil=lambda record: record):
    nt = shots.shape[-1]
    blending = Blending(times, nt, DT, codes=codes)
    record = spoil(blending.forward(shots))
    if combed:
        return blending.adjoint(record), Acquisition(times, nt, DT, codes=codes)
    return record, Acquisition(times, nt, DT, blending.starts, blending.length, codes)


def quality(data, acquisition, method=deblend_fourier, shots=LINE.shots, /, **keys):
    return decibels(shots, method(data, acquisition, **keys).shots)


@every_code
@both_forms
@pytest.mark.parametrize(
    ("method", "keys"),
    [(deblend_fourier, {}), (deblend_rank, {}), (deblend_rank, {"misfit": "l1"})],
    ids=["fourier", "ssa", "rpca"],
)
def test_a_line_is_separated(codes, combed, method, keys):
    assert quality(*observed(codes, combed), method, **keys) > 28


def test_eigenimages_of_a_carpet_with_repeated_shots():
    data = observed(Codes(None, repetitions(13, 14)), True, CARPET.shots, CARPET.times)
    assert quality(*data, lambda *given: deblend_rank(*given, method="eigen"), CARPET.shots) > 40


@pytest.mark.parametrize(
    "codes",
    [Codes(np.sign(signed_amplitudes(COUNT))), Codes(None, repetitions(COUNT))],
    ids=["polarities", "repetitions"],
)
def test_random_codes_replace_dither(codes):
    times = NT * DT / 2 * np.arange(COUNT)
    assert quality(*observed(None, times=times)) < 10
    assert quality(*observed(codes, times=times)) > 28


@pytest.mark.parametrize(
    "codes",
    [Codes([[1, 1], [1, -1]]), Codes(None, np.eye(4)[[[0, 0], [0, 3]]])],
    ids=["polarity", "delay"],
)
def test_apparition_separates_two_sources_that_fire_together(codes):
    shot = np.arange(COUNT)
    other = events([0.15 + 0.001 * shot, 0.3 + 0.002 * shot], NT)
    shots, times = np.array([LINE.shots, other]), np.tile(0.6 * shot, (2, 1))
    assert quality(*observed(None, False, shots, times), deblend_fourier, shots, along=(1,)) < 5
    assert quality(*observed(codes, False, shots, times), deblend_fourier, shots, along=(1,)) > 22


@both_forms
def test_noise_outside_the_sweeps_is_not_amplified(combed):
    def noisy(record):
        return record + 0.1 * record.std() * noise(*record.shape)

    assert quality(*observed(SWEEPS, combed, spoil=noisy)) > 15


@every_code
@both_forms
@pytest.mark.parametrize("marked", ["by the mask", "by its amplitude"])
def test_a_shot_that_was_not_fired_is_reconstructed(codes, combed, marked):
    fired = np.arange(COUNT) != 17
    silenced = Codes(fired * (1 if codes.amplitudes is None else codes.amplitudes),
                     codes.signatures, codes.onset)  # fmt: skip
    data, acquisition = observed(silenced, combed)
    mask = None
    if marked == "by the mask":
        acquisition, mask = observed(codes, combed)[1], np.where(fired, 1, MISSING)
    assert decibels(LINE.shots[17], deblend_fourier(data, acquisition, mask=mask).shots[17]) > 22


@every_code
def test_lost_combed_traces_are_not_used(codes):
    (combed, acquisition), mask = observed(codes, combed=True), np.ones(COUNT)
    combed[[9, 25]], mask[[9, 25]] = 1e3 * combed.max(), LOST
    assert quality(combed, acquisition, mask=mask) > 25


@pytest.mark.parametrize("name", ["amplitudes", "repetitions"])
@both_forms
def test_a_burst_in_a_bad_shot_is_ignored(name, combed):
    def burst(record):
        at = round((LINE.times[20] - LINE.times.min()) / DT) + 50
        record[at : at + 20] = 1e3 * record.max() * noise(20)
        return record

    mask = np.where(np.arange(COUNT) == 20, BAD, 1)
    assert quality(*observed(CODES[name], combed, spoil=burst), mask=mask) > 22


@every_code
@both_forms
def test_unrecorded_samples_say_nothing(codes, combed):
    data, acquisition = observed(codes, combed)
    gap = np.zeros(data.shape, bool)
    gap.flat[1000:1020] = True
    data[gap] = 1e3 * data.max()
    assert quality(data, acquisition.without(gap)) > 25


@every_code
def test_a_recording_in_overlapping_chunks_with_a_gap(codes):
    starts = LINE.times.min() - 0.1 + np.array([0, 2.9013, 6.04, 9.2])
    acquisition = Acquisition(LINE.times, NT, DT, starts, 780, codes)
    assert quality(acquisition.blending.forward(LINE.shots), acquisition) > 25


def test_receivers_have_their_own_masks_and_threads_change_nothing():
    shots, mask = np.array([LINE.shots, -2 * LINE.shots[::-1]]), np.ones((2, COUNT))
    mask[1, 12] = MISSING
    data = observed(SWEEPS, False, shots * mask[..., None])
    one, three = (deblend_fourier(*data, mask=mask, threads=n).shots for n in (1, 3))
    assert decibels(shots, one) > 28
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("interval", [0.55, 1.0], ids=["in passes", "isolated"])
def test_hss_takes_the_codes_into_its_rounds(interval):
    line = spread((10, 10)).shots
    shots = np.stack([line, np.roll(line, 12, axis=-1)], axis=1)
    times = np.tile(interval * np.arange(18), (2, 1))
    keys = {"along": (0, 2), "niter": 40, "fmax": 55}
    codes = Codes(np.sign(signed_amplitudes(2, 18)), repetitions(2, 18))
    plain, coded = (
        quality(*observed(one, False, shots, times), deblend_hss, shots, **keys)
        for one in (None, codes)
    )
    assert coded > plain + 6


X = 10.0 * (np.arange(COUNT) - 20)
HYPERBOLAS = events([np.hypot(0.12, X / 1500), np.hypot(0.3, X / 1800)], NT)


@every_code
def test_radon(codes):
    combed, acquisition = observed(codes, True, HYPERBOLAS)
    radon = choose_radon("stolt", usable_traces(combed, acquisition, None), X, DT, vel=(1500, 1800))
    assert decibels(HYPERBOLAS, deblend_radon(combed, radon, X, acquisition).shots) > 25


def focal_quality(codes):
    data, acquisition = observed(codes, False, HYPERBOLAS)
    line = Spread((COUNT,), X, 0.0, 0.0, 0.0, shot_axes=(-1,))
    focal = choose_focal(np.float32(HYPERBOLAS), line, DT, vel=(1500, 1800), t0=(0.12, 0.3))
    priors = Priors(weights=np.linspace(0.5, 1, NT))
    return decibels(HYPERBOLAS, deblend_focal(data, focal, line, acquisition, priors=priors).shots)


def test_focal_weights_and_the_residual_added_back_do_not_mind_the_polarity():
    assert focal_quality(Codes(-1)) == pytest.approx(focal_quality(None), abs=1)
    assert focal_quality(SWEEPS) > 25


def test_least_squares_migration_of_correlated_traces():
    line = Line(15 * np.arange(18.0), 7 + 20 * np.arange(14.0))
    shots = events([np.hypot(360, np.subtract.outer(line.receivers, line.shots)) / 2000], NT)
    velocity = Velocity(np.full(2, 2000.0), Grid(2, 0, 50))
    migration = choose_migration(velocity, line, Grid(NT, 0, DT), ricker_wavelet(20, DT))
    codes = Codes(signed_amplitudes(18), repetitions(18))
    combed, acquisition = observed(codes, True, shots, LINE.times[:18])
    assert decibels(shots, deblend_lsm(combed, migration, acquisition, niter=8).shots) > 20


@every_code
@both_forms
def test_a_silent_receiver_and_one_that_is_wholly_masked_give_zeros(codes, combed):
    shots = np.array([LINE.shots, 0 * LINE.shots, LINE.shots, LINE.shots])
    mask = np.array([[1], [1], [MISSING], [BAD]])
    found = deblend_fourier(*observed(codes, combed, shots), mask=mask, effort="fast").shots
    assert decibels(LINE.shots, found[0]) > 20
    assert not found[1:].any()
