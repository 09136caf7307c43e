import numpy as np
import pytest

from rsfdeblend.acquisition.shot_grid import fit_grid, numbered_grid, rotated


def survey(shape, steps, degrees, jitter=0.0, holes=0.0, stagger=0.0):
    """Shuffled shots at UTM coordinates, and their true lines and points."""
    random = np.random.default_rng(int(degrees) + shape[0])
    line, point = np.indices(shape).reshape(2, -1)
    corners = np.isin(line, (0, shape[0] - 1)) & np.isin(point, (0, shape[1] - 1))
    kept = random.permutation(np.flatnonzero(corners | (random.random(line.size) >= holes)))
    line, point = line[kept], point[kept]
    along = steps[0] * (point + stagger * (line % 2) + random.uniform(-jitter, jitter, len(kept)))
    across = steps[1] * line + steps[0] * random.uniform(-jitter, jitter, len(kept))
    x, y = rotated(along, across, -np.radians(degrees))
    return x + 432100, y + 6543200, line, point


@pytest.mark.parametrize("degrees", [0, 17, 90, 128])
@pytest.mark.parametrize(("jitter", "holes"), [(0, 0), (0.2, 0), (0.1, 0.3)])
@pytest.mark.parametrize(
    ("shape", "steps"),
    [((1, 60), (25, 1)), ((1, 3000), (18.75, 1)), ((12, 40), (25, 50)), ((20, 31), (50, 50))],
)
def test_shots_return_to_their_cells(shape, steps, degrees, jitter, holes):
    x, y, line, point = survey(shape, steps, degrees, jitter, holes)
    grid = fit_grid(x, y)
    assert (grid.point == point).all()
    assert (grid.line == line).all()
    assert np.degrees(grid.azimuth) == pytest.approx(degrees, abs=0.7)
    assert grid.steps == pytest.approx(steps, rel=0.02)
    along, _ = rotated(x, y, grid.azimuth)
    assert np.abs(grid.origin[0] + grid.steps[0] * point - along).max() < 0.5 * steps[0]


def test_flip_flop_sources_make_two_lines():
    x, y, line, point = survey((2, 80), (50, 50), 40, jitter=0.05, stagger=0.5)
    grid = fit_grid(x, y)
    assert (grid.line == line).all()
    assert all(np.ptp((grid.point - point)[line == k]) == 0 for k in (0, 1))


def test_a_missing_line_stays_a_hole():
    x, y, line, _ = survey((9, 30), (25, 100), 60)
    assert (fit_grid(x[line != 4], y[line != 4]).line == line[line != 4]).all()


def test_a_crooked_line_with_a_wandering_spacing_stays_one_line_in_order():
    along = np.cumsum(25 + 2 * np.sin(np.arange(400) / 40))
    grid = fit_grid(along, 60 * np.sin(along / 900))
    assert grid.shape == (1, 400)
    assert (grid.point == np.arange(400)).all()


def test_a_repeated_shot_gets_a_cell_of_its_own():
    x = np.sort(np.append(25.0 * np.arange(40), 500))
    assert fit_grid(x, 0 * x).point.tolist() == list(range(41))


def test_each_source_is_placed_from_its_own_start():
    x = np.append(25.0 * np.arange(30), 6000 + 25.0 * np.arange(30))
    assert fit_grid(x, 0 * x, np.repeat([0, 1], 30)).point.tolist() == list(range(30)) * 2


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_fewest_shots(count):
    assert fit_grid(10.0 * np.arange(count), np.zeros(count)).shape == (1, count)


def test_numbers_place_the_shots_and_coordinates_give_the_steps():
    x, y, line, point = survey((5, 9), (25, 50), 30, holes=0.2)
    grid = numbered_grid(x, y, 1001 + 2 * point, 5 * line + 7)
    assert (grid.point == point).all()
    assert (grid.line == line).all()
    assert grid.steps == pytest.approx((25, 50))
