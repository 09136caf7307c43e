import numpy as np

from rsfdeblend.solvers.annealing import anneal

SITES = 24
GOAL = np.linspace(-1, 1, SITES)


def distance(state):
    return (state - GOAL) ** 2


def run(costs, niter, trials=1, start=0.0, **keys):
    """Every site is a region of its own."""
    rng = np.random.default_rng(1)

    def propose(state, heat):
        return state + heat * rng.normal(0, 0.5, (trials, SITES)), np.arange(SITES)

    return anneal(np.zeros(SITES) + start, costs, propose, niter, rng, **keys)


def test_all_regions_advance_at_once_on_two_evaluations_an_iteration():
    seen, told = [], []
    best, history = run(
        lambda state: seen.append(state) or distance(state), 60, progress=lambda *a: told.append(a)
    )
    assert history[-1] == distance(best).sum() < 0.01 * history[0]
    assert (np.diff(history) <= 0).all()
    assert len(seen) <= 1 + 2 * 60
    assert told == list(enumerate(history[1:], 1))


def test_it_climbs_out_of_pits_that_every_step_must_leave_uphill():
    def costs(state):  # level beyond a low rim around 0, but for a steep slope that sets the scale
        return np.select([state == 0, state < 3], [1.0, 1.01], 0.0) + 5 * (abs(state) > 9)

    rng = np.random.default_rng(1)
    steps = iter([10.0] + [1.0] * 20)

    def propose(state, heat):
        return (state + next(steps))[None], np.arange(SITES)

    _, history = anneal(np.zeros(SITES), costs, propose, 8, rng)
    assert history[-1] < 0.2 * history[0]


def test_the_best_state_is_returned_not_the_last():
    best, _ = run(distance, 20, start=GOAL)
    assert np.array_equal(best, GOAL)


def test_a_guide_picks_better_trials():
    blind, guided = (run(distance, 4, 8, guide=guide)[1][-1] for guide in (None, distance))
    assert guided < blind / 3
