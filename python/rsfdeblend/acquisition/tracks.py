"""Shots that lie along lines: how far along each one is, and which gun's line it is on."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import Delaunay, KDTree

from rsfdeblend.arrays import Indices, Metres, Points, Seconds, by_label

_AROUND, _SLENDER = 12, 0.3  # neighbours, and their width over their length if they form a line
_MOST_PROBES = 2000
_STRAIGHT = 0.05  # of a line's length
_CHORD = 3  # shots on each side, between which the heading is taken
_SIDE_STEP, _MOST_SIDE_STEPS = 2.0, 0.1  # spacings; the share of a line's shots that may take one
_ALONE = 5  # spacings from any other shot
_DETOUR = 1.3  # a path over the shortest tree
_SHARP = 1.0  # radians
_FOLD = 30  # neighbours; a line that returns to within half as many spacings covers an area

_MOST_GUNS = 6
_FEWEST_PER_GUN = 8
_APART = 4  # times the distance between the shots of a line
_STEADY = 0.8  # of the shots go on in the same direction
_IN_LINES = 0.9  # of the shots
_STEADYING = 12  # shots; the turns of two, three, four or six guns cancel in so many
_PARTED = 5  # times the scatter of each gun. One cloud that is cut in two gives 3.5 at most
_NARROWEST = 0.1  # of a gun's spacing; nearer lines are as good as one
_FAR, _LATE = 6, 30  # times the usual distance and time from one shot to the next


def as_pairs(points: Points) -> Metres:
    return np.column_stack([points.real, points.imag])


def heading_of(points: Points) -> complex:
    """The unit vector along which they spread most, toward -45 to 135 degrees."""
    angle = np.angle(np.sum((points - points.mean()) ** 2)) / 2
    return complex(np.exp(1j * ((angle + np.pi / 4) % np.pi - np.pi / 4)))


def is_straight(points: Points) -> bool:
    turned = points / heading_of(points)
    return bool(np.ptp(turned.imag) <= _STRAIGHT * np.ptp(turned.real))


def along_line(points: Points) -> Metres | None:
    """The distance of each along their line, which may be crooked. None if they form none.

    A few shots far from all others are put beyond its end.
    """
    places, place = np.unique(points, return_inverse=True)
    turned = (places - places.mean()) / heading_of(places)
    if len(places) <= _AROUND:
        return np.asarray((turned.real - turned.real.min())[place])
    if not _is_slender(turned):
        return None
    nearest = KDTree(as_pairs(turned)).query(as_pairs(turned), [2])[0].ravel()
    spacing = float(np.quantile(nearest, 0.9))
    is_alone = (nearest > _ALONE * spacing) & (not is_straight(turned))
    if (along := _along_path(turned[~is_alone], spacing)) is None:
        return None
    distances = np.empty(len(places))
    distances[~is_alone] = along
    distances[is_alone] = along.max() + _FOLD * spacing * (1 + np.arange(is_alone.sum()))
    return distances[place]


def _along_path(places: Points, spacing: float) -> Metres | None:
    if straight := is_straight(places):
        rough = (places / heading_of(places)).real
        length = float(np.ptp(rough))
    else:
        rough, length = _from_an_end(places)
    order = np.argsort(rough, kind="stable")
    path, count = places[order], np.arange(len(order))
    chords = path[np.minimum(count[1:] + _CHORD - 1, count[-1])]
    chords = chords - path[np.maximum(count[1:] - _CHORD, 0)]
    hops = np.diff(path) / np.exp(1j * np.angle(chords))
    if np.mean(abs(hops.imag) > _SIDE_STEP * abs(hops.real).mean()) > _MOST_SIDE_STEPS:
        return None
    # Where lines meet, that order jumps to and fro between them.
    if abs(hops).sum() > (_SIDE_STEP if straight else _DETOUR) * length:
        return None
    distances = np.empty(len(places))
    distances[order] = np.append(0, np.cumsum(hops.real))
    if not straight and (_turns_at_a_gap(path, spacing) or _is_folded(places, distances)):
        return None
    if distances @ (places - places.mean()).real < 0:
        distances = -distances
    return np.asarray(distances - distances.min())


def _turns_at_a_gap(path: Points, spacing: float) -> bool:
    """Whether the `path` leaps aside, to another line."""
    gap = np.flatnonzero(abs(np.diff(path)) > _ALONE * spacing)
    before = path[gap] - path[np.maximum(gap - _CHORD, 0)]
    after = path[np.minimum(gap + 1 + _CHORD, len(path) - 1)] - path[gap + 1]
    turns = np.angle(np.array([before, after]) * (path[gap + 1] - path[gap]).conj())
    return bool((abs(turns) > _SHARP).any())


def _is_folded(places: Points, distances: Metres) -> bool:
    """Whether most have neighbours that lie far away along the line."""
    probes = slice(None, None, len(places) // _MOST_PROBES + 1)
    tree = KDTree(as_pairs(places))
    apart, near = tree.query(as_pairs(places[probes]), min(_FOLD, len(places)))
    return bool(np.mean((abs(distances[near] - distances[probes, None]) > 3 * apart).any(1)) > 0.5)


def _is_slender(places: Points) -> bool:
    """Whether the neighbours of most lie on a line."""
    probes = places[:: len(places) // _MOST_PROBES + 1]
    near = places[KDTree(as_pairs(places)).query(as_pairs(probes), _AROUND)[1]]
    near -= near.mean(axis=1, keepdims=True)
    whole, lean = np.sum(abs(near) ** 2, axis=1), abs(np.sum(near**2, axis=1))
    return bool(np.median((whole - lean) / (whole + lean)) < _SLENDER**2)


def _from_an_end(places: Points) -> tuple[Metres, float]:
    """Distances within the shortest tree that joins them, which follows every bend; its length."""
    from scipy.sparse import coo_array, csgraph  # a straight line does without

    corners = Delaunay(as_pairs(places), qhull_options="QJ").simplices
    sides = np.sort(np.column_stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()]), axis=1)
    one, other = np.unique(sides, axis=0).T
    lengths = coo_array((abs(places[one] - places[other]), (one, other)), (len(places),) * 2)
    tree = csgraph.minimum_spanning_tree(lengths)
    end = np.argmax(csgraph.dijkstra(tree, directed=False, indices=0))
    return np.asarray(csgraph.dijkstra(tree, directed=False, indices=end)), float(tree.sum())


def shot_lines(points: Points, times: Seconds | None, towing: bool) -> Indices | None:
    """Each shot's line, or None if they lie on none. Each gun of a vessel has its own.

    Passes over one track make one line, unless the vessel is `towing` the receivers.
    """
    one = None if along_line(points) is None else np.zeros(len(points), np.int64)
    if times is None:
        return one
    lines, passes = _gun_lines(points, times)
    if one is not None and lines.max() < passes and not towing:
        return one
    long = (shots for shots in by_label(lines) if len(shots) >= _FEWEST_PER_GUN)
    in_line = sum(len(shots) for shots in long if along_line(points[shots]) is not None)
    return lines if in_line >= _IN_LINES * len(points) else one


def are_apart(points: Points, lines: Indices) -> bool:
    """Whether they are one, or a few that are too far from each other to be neighbours."""
    if not 0 < lines.max() < _MOST_GUNS:
        return not lines.any()
    own, others = [], []
    for shots in by_label(lines):
        pairs = as_pairs(points[shots])
        own.append(KDTree(pairs).query(pairs, [2])[0])
        others.append(KDTree(as_pairs(np.delete(points, shots))).query(pairs, [1])[0])
    return bool(np.median(np.vstack(others)) > _APART * np.median(np.vstack(own)))


def coverage(x: Metres, times: Seconds) -> float:
    """How often the sources travel the whole range of `x`; zero if they go in no order."""
    ordered = x[np.argsort(times, kind="stable")]
    travel = ordered[_MOST_GUNS:] - ordered[:-_MOST_GUNS]
    if len(travel) < 2 or np.mean(travel[1:] * travel[:-1] > 0) < _STEADY:
        return 0.0
    return float(np.median(abs(travel)) * len(x) / _MOST_GUNS / np.ptp(x))


def _gun_lines(points: Points, times: Seconds) -> tuple[Indices, int]:
    """A number for each pass of each gun, from the order of firing; and the count of passes."""
    order = np.argsort(times, kind="stable")
    passes = _passes(points[order], times[order])
    lines, count = np.zeros(len(points), np.int64), 0
    for shots in (order[one] for one in by_label(passes)):
        guns = _guns(points[shots])
        lines[shots], count = count + guns, count + guns.max() + 1
    return lines, int(passes.max()) + 1


def _passes(points: Points, times: Seconds) -> Indices:
    """In order of firing: a vessel's pass joins shots that are near in both place and time."""
    from scipy.sparse import coo_array, csgraph

    count, lags = len(points), np.arange(1, 2 * _MOST_GUNS + 1)
    if count <= len(lags):
        return np.zeros(count, np.int64)
    earlier = np.maximum(np.arange(1, count)[:, None] - lags, 0)
    hops, waits = abs(points[1:, None] - points[earlier]), times[1:, None] - times[earlier]
    hop = np.median(np.sort(hops, axis=1)[:, 1])  # the nearest may be a source at the same place
    wait = np.median(waits[:, -1]) / len(lags)
    later, lag = np.nonzero((hops <= _FAR * hop) & (waits <= _LATE * wait))
    links = coo_array((np.ones(len(lag)), (later + 1, earlier[later, lag])), (count, count))
    return np.asarray(csgraph.connected_components(links, directed=False)[1], np.int64)


def _guns(points: Points) -> Indices:
    """In one pass: the guns lie at steady distances beside the vessel's smooth track."""
    found = np.zeros(len(points), np.int64)
    if len(points) < 2 * _FEWEST_PER_GUN:
        return found
    rough, advance = _beside_track(points)
    for count in range(2, min(_MOST_GUNS, len(points) // _FEWEST_PER_GUN) + 1):
        # In a bend the track cuts the corner. Two turns of the guns show by how much.
        aside = rough - _running(np.mean, rough, 2 * count)
        centres = np.quantile(aside, (np.arange(count) + 0.5) / count)
        guns = abs(aside[:, None] - centres).argmin(axis=1)
        scatter = 1.5 * np.median(abs(aside - centres[guns]))
        is_even = np.bincount(guns, minlength=count).min() > len(points) / count / 2
        least = max(_PARTED * scatter, _NARROWEST * count * advance)
        if is_even and np.diff(centres).min() > least:
            # A missed shot breaks the turns, and so moves that mean.
            aside = rough - _running(np.median, rough - centres[guns], 2 * count + 1)
            found = abs(aside[:, None] - centres).argmin(axis=1)
    return found


def _running(middle: Callable[..., Metres], values: Metres, width: int) -> Metres:
    middles = middle(sliding_window_view(values, width), axis=1)
    return middles[np.clip(np.arange(len(values)) - width // 2, 0, len(middles) - 1)]


def _beside_track(points: Points) -> tuple[Metres, float]:
    """Each one's distance to the left of the running mean, and how far that goes with a shot."""
    width = _STEADYING if len(points) > 3 * _STEADYING else _STEADYING // 2
    box = np.ones(width) / width
    track = np.convolve(points - points[0], np.convolve(box, box), "valid") + points[0]
    nearest = np.clip(np.arange(len(points)) - width + 1, 0, len(track) - 1)
    first, last = np.maximum(nearest - width, 0), np.minimum(nearest + width, len(track) - 1)
    ahead = (track[last] - track[first]) / (last - first)
    aside = ((points - track[nearest]) / np.exp(1j * np.angle(ahead))).imag
    return aside, float(np.median(abs(ahead)))
