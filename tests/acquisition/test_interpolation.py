from dataclasses import replace

import numpy as np
import pytest

from numerics import assert_adjoint, decibels, noise
from rsfdeblend.acquisition.interpolation import Interpolation, Leads, model_length, stencils
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.kernels.simd import LANES
from rsfdeblend.kernels.team import Team

NT = 100


def scattered(shape, count=60):
    """(panel and axes, trace), as far inside a grid as a stencil needs."""
    rng = np.random.default_rng(0)
    return np.array(
        [rng.integers(0, shape[0], count), *(rng.uniform(3, n - 4, count) for n in shape[1:])]
    )


def everywhere(coordinates, shape):
    return Interpolation(coordinates, np.ones(shape, bool), np.arange(coordinates.shape[1]))


def shifted(shifts, source, size):
    target = np.zeros((1, size), np.float32)
    shifts.add(source.reshape(1, -1), target)
    return target[0]


@pytest.mark.parametrize("length", [64, 80, 176])
@pytest.mark.parametrize("shape", [(1, 30), (1, 14, 40), (3, 12, 11)])
def test_dot_product(shape, length):
    operator = everywhere(scattered(shape), shape)
    model, traces = noise(np.prod(shape), length), noise(60, length, seed=2)
    forward, adjoint = np.full_like(traces, np.nan), model.copy()
    operator.forward(model, forward)
    operator.add_adjoint(traces, adjoint)
    assert_adjoint(model, forward, traces, adjoint - model)


@pytest.mark.parametrize(("nyquist", "least"), [(0, 100), (0.3, 40), (0.6, 40)])
def test_plane_wave(nyquist, least):
    def wave(y, x):
        phase = np.pi * nyquist * (x - 0.7 * y).reshape(-1, 1) + 0.3 * np.arange(80)
        return np.float32(np.cos(phase))

    shape = 1, 20, 24
    coordinates, traces = scattered(shape), np.empty((60, 80), np.float32)
    everywhere(coordinates, shape).forward(wave(*np.indices(shape[1:])), traces)
    assert decibels(wave(*coordinates[1:]), traces) > least


def test_a_trace_on_a_cell_is_that_cell_of_its_own_panel():
    cells, weights = stencils(np.array([[1.0], [5.0], [6.0]]), (2, 12, 13))
    assert cells[abs(weights) > 1e-6].tolist() == [(12 + 5) * 13 + 6]


def test_crowding_counts_the_traces_at_a_place():
    operator = everywhere(np.array([[0.0] * 4, [5, 5, 5, 20]]), (1, 30))
    assert operator.crowding(np.ones(4, bool)) == pytest.approx([3, 3, 3, 1])
    assert operator.crowding(np.arange(4) > 0) == pytest.approx([2, 2, 2, 1])
    operator.ease(np.ones(4, bool))
    assert operator.crowding(np.ones(4, bool)) == pytest.approx([2, 2, 2, 1])


def test_threads_give_the_same_bytes():
    shape = 1, 30, 30
    operator, traces = everywhere(scattered(shape, 500), shape), noise(500, 112)
    alone, shared = np.zeros((2, 900, 112), np.float32)
    operator.add_adjoint(traces, alone)
    with Team(3) as team:
        operator.add_adjoint(traces, shared, team)
    assert np.array_equal(alone, shared)


@pytest.mark.parametrize(("nt", "lead"), [(1, 0), (100, 30.5), (1000, 8)])
def test_a_model_holds_the_last_trace_in_whole_vectors(nt, lead):
    assert model_length(nt, lead) >= max(nt + lead, 4 * LANES)
    assert model_length(nt, lead) % (2 * LANES) == LANES


def pulses(centres, length):
    return np.float32(np.exp(-(((np.arange(length) - np.reshape(centres, (-1, 1))) / 3) ** 2)))


LEADS = Leads(np.arange(3), np.array([0, 7.25, 20.6]), np.array([1, 0.5, 2]), NT, 144)


def test_leads_advance_and_gains_scale():
    traces = shifted(LEADS.to_traces(16), pulses([60] * 3, 144), 3 * NT).reshape(3, NT)
    expected = LEADS.gains[:, None] * pulses(traces[0].argmax() - LEADS.leads, NT)
    assert decibels(expected, traces) > 60


def test_one_shift_to_the_record_does_what_two_do():
    acquisition, flattened = Acquisition([0, 40.3, 77.9], NT, 1.0), pulses([60, 70, 80], 144)
    size = acquisition.record_size
    traces = shifted(LEADS.to_traces(32), flattened, 3 * NT)
    direct = shifted(LEADS.to_record(acquisition.record_positions(), size, 32), flattened, size)
    assert decibels(shifted(acquisition.operators(32)[0], traces, size), direct) > 70


@pytest.mark.parametrize("direct", [False, True])
def test_the_inverse_is_the_adjoint_with_reciprocal_gains(direct):
    def shifts(leads):
        return (
            leads.to_record(np.array([0, 40.3, 200]), 3 * NT, 8) if direct else leads.to_traces(8)
        )

    flattened, data = noise(3 * 144), noise(3 * NT, seed=2)
    forward = shifted(shifts(replace(LEADS, gains=1 / LEADS.gains)), flattened, 3 * NT)
    back = shifted(LEADS.inverse(shifts(LEADS)), data, 3 * 144)
    assert_adjoint(flattened, forward, data, back)
