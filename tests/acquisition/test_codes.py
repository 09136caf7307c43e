"""The operators and the record, with source codes."""

import numpy as np
import pytest

from coded import convolved_record, repetitions, signed_amplitudes, sweep
from numerics import DT, assert_adjoint, decibels, events, noise
from rsfdeblend.acquisition.agreement import disagreement
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.code_patterns import codes_scramble, period_along
from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import BAD, LOST, MISSING
from rsfdeblend.errors import InputError
from rsfdeblend.quality.reblending import combed_traces, misfit_energies
from rsfdeblend.solvers.projection import project

NT, SHAPE = 64, (2, 6)
FIRSTS = 32 * np.arange(12).reshape(6, 2).T + np.random.default_rng(0).integers(0, 20, SHAPE)
FIRSTS -= FIRSTS.min()
TIMES = 7 + DT * (FIRSTS + np.random.default_rng(1).random(SHAPE))
SHOTS = np.float32(events(np.random.default_rng(2).uniform(0.08, 0.17, (2, 3, *SHAPE)), NT))
SWEEPS = np.array([[sweep(200)], [sweep(200, 100, 2)]])
CODES = {
    "amplitudes": Codes(300 * signed_amplitudes(*SHAPE)),
    "sweeps": Codes(None, SWEEPS, onset=-0.1),
    "repetitions": Codes(signed_amplitudes(2, 1), repetitions(*SHAPE), onset=0.0013),
}
every_code = pytest.mark.parametrize("codes", CODES.values(), ids=CODES)
both_forms = pytest.mark.parametrize("combed", [False, True], ids=["recording", "combed"])


def observed(codes, combed, shots=SHOTS):
    blending = Blending(TIMES, NT, DT, codes=codes)
    record = blending.forward(shots)
    if combed:
        return blending.adjoint(record), Acquisition(TIMES, NT, DT, codes=codes)
    return record, Acquisition(TIMES, NT, DT, blending.starts, blending.length, codes)


@pytest.mark.parametrize(
    "signatures",
    [[-2.0], sweep(200), SWEEPS, repetitions(*SHAPE)],
    ids=["one sample", "for all", "per source", "per shot"],
)
def test_blending_is_a_convolution_and_a_sum(signatures):
    amplitudes, shots = signed_amplitudes(*SHAPE), noise(3, *SHAPE, NT)
    amplitudes[1, 2] = 0
    blending = Blending(7 + DT * FIRSTS, NT, DT, codes=Codes(amplitudes, signatures, -5 * DT))
    wanted = [convolved_record(one * amplitudes[..., None], FIRSTS, signatures) for one in shots]
    assert blending.starts == pytest.approx(7 - 5 * DT)
    assert decibels(wanted, blending.forward(shots)) > 110


def test_a_short_pattern_repeats_along_the_shots():
    pattern, shots = repetitions(4), noise(*SHAPE, NT)
    blending = Blending(DT * FIRSTS, NT, DT, codes=Codes([1, -1], pattern))
    signatures = pattern[[0, 1, 2, 3, 0, 1]] * np.array([1, -1] * 3)[:, None]
    assert decibels(convolved_record(shots, FIRSTS, signatures), blending.forward(shots)) > 110


def test_an_onset_between_samples_is_a_delay():
    coded = Blending(TIMES, NT, DT, 6.9, 500, Codes(None, [0, 1, 0], onset=-0.0051))
    plain = Blending(TIMES - 0.0011, NT, DT, 6.9, 500)
    assert decibels(plain.forward(SHOTS), coded.forward(SHOTS)) > 100


@every_code
@pytest.mark.parametrize("starts", [None, [7.1, 7.5, 8.4]])
def test_combing_is_the_adjoint(codes, starts):
    blending = Blending(TIMES, NT, DT, starts, None if starts is None else 130, codes)
    x, y = noise(2, *blending.shot_shape), noise(2, *blending.record_shape, seed=1)
    assert_adjoint(x, blending.forward(x), y, blending.adjoint(y))


def mixed_mask():
    mask = np.ones((3, *SHAPE), np.int8)
    mask[0, 0, 2], mask[1, 1, 5], mask[2, 1, 1] = MISSING, BAD, LOST
    return mask


@every_code
@both_forms
def test_the_record_fits_the_shots_and_has_its_adjoint_under_a_mask(codes, combed):
    mask = mixed_mask()
    data, acquisition = observed(codes, combed, SHOTS * (mask != MISSING)[..., None])
    record = Record(data, acquisition, mask)
    left = np.empty_like(record.samples)
    record.residual(SHOTS / np.float32(record.scale), left, 0.0)
    known = record.weights > 0
    assert decibels(record.samples, record.samples - left * known) > 35

    x, y, back = noise(*SHOTS.shape), noise(*left.shape, seed=1), np.zeros_like(SHOTS)
    record.residual(x, left, 0.0)
    record.add_adjoint(y, back, 0.0)
    assert_adjoint(x, record.samples - left, y, back)


@pytest.mark.parametrize(
    "codes", [*CODES.values(), Codes([1, 1e-3, 1, 30, -1e-2, 1])], ids=[*CODES, "unequal"]
)
@pytest.mark.parametrize("length", [None, 250], ids=["whole", "cut short"])
def test_a_step_is_a_contraction_and_nearly_a_projection(codes, length):
    acquisition = Acquisition(TIMES, NT, DT, 7.0, length, codes)
    record = Record(np.zeros(acquisition.data_shape), acquisition)
    probe, left = noise(*SHAPE, NT), np.empty_like(record.samples)
    for _ in range(40):
        probe /= np.linalg.norm(probe)
        record.residual(probe, left, 0.0)
        probe[:] = 0
        record.add_adjoint(-left * record.weights, probe, 0.0)
    assert 0.9 < np.linalg.norm(probe) < 1.2  # tails of the delays; 2 would diverge


@every_code
@both_forms
def test_projections_honour_the_data(codes, combed):
    data, acquisition = observed(codes, combed)
    record, model = Record(data, acquisition), np.zeros_like(SHOTS)
    for _ in range(3):
        project(model, record)
    assert decibels(data, acquisition.data_of(model * record.scale)) > 35


@every_code
@both_forms
def test_the_misfit_is_that_of_the_data_as_given(codes, combed):
    left, given = misfit_energies(
        observed(codes, combed)[0], 0.9 * SHOTS, observed(codes, combed)[1]
    )
    assert (left / given) ** 0.5 == pytest.approx(0.1, rel=1e-2)


@every_code
@both_forms
def test_combed_traces_for_quality_control_lose_their_own_code(codes, combed):
    alone = np.zeros_like(SHOTS)
    alone[:, 1, 3] = SHOTS[:, 1, 3]
    traces = combed_traces(*observed(codes, combed, alone))
    assert decibels(SHOTS[:, 1, 3], traces[:, 1, 3]) > 12


@every_code
def test_wrong_times_show_in_coded_combed_traces(codes):
    combed, acquisition = observed(codes, combed=True)
    assert disagreement(combed, acquisition).sum() < 1e-3
    wrong = TIMES + 0.02 * (np.arange(12) == 8).reshape(SHAPE)
    assert disagreement(combed, Acquisition(wrong, NT, DT, codes=codes)).sum() > 5e-3


REGULAR = np.tile(0.3 * np.arange(40), (2, 1))
APPARITION = [[[1, 0, 0], [1, 0, 0]], [[1, 0, 0], [0, 0, 1]]]


@pytest.mark.parametrize(
    ("codes", "scrambles", "period"),
    [
        (Codes(signed_amplitudes(2, 40)), True, None),
        (Codes([[1, 1, 1], [1, -1, 1]]), True, 3),
        (Codes(None, APPARITION), True, 2),
        (Codes(None, SWEEPS), False, None),
        (Codes(None, [[sweep(400, 5, 30)], [sweep(400, 60, 100)]]), True, None),
        (Codes(None, sweep(200)), False, None),
        (Codes([[1], [-2]]), False, None),
        (Codes([1, -1]), False, 2),
    ],
)
def test_which_codes_do_the_work_of_dither(codes, scrambles, period):
    resolved = ShotCodes.of(codes, REGULAR.shape)
    assert codes_scramble(resolved, REGULAR, 0.25, [1]) == scrambles
    assert period_along(resolved, REGULAR.shape, 1) == period


@pytest.mark.parametrize(
    ("codes", "words"),
    [
        (Codes(np.ones(7)), "do not fit"),
        (Codes(None, np.ones((2, 2, 6, 5))), "do not fit"),
        (Codes([1, np.nan]), "NaN"),
        (Codes(None, [1, 1], np.inf), "finite time"),
        (Codes([0, 1], [[1, 1], [0, 0]]), "no shot was fired"),
        (Codes(1e30), "beyond float32"),
    ],
)
def test_bad_codes_are_refused(codes, words):
    with pytest.raises(InputError, match=words):
        Blending(TIMES, NT, DT, codes=codes)
