"""A picture of survey designs: the SNR at the target against the survey's time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rsfdeblend.quality.panels import new_figure
from rsfdeblend.quality.tally import Figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "os^Dv<>ph"
_VISIBLE = 0.5  # dB
_CLEAN = 60.0  # dB; shots that do not overlap get 200, which would flatten every curve


def draw_trade_off(
    designs: Sequence[Mapping[str, Any]], target: Figures, least: float | None = None
) -> "Figure":
    """A curve for each dither and method. A bar rises to the other reading of an aliased line."""
    figure = new_figure(7.5, 4.8)
    plot = figure.add_subplot()
    curves: dict[tuple[float, str], list[Mapping[str, Any]]] = {}
    vessels: dict[float, dict[str, None]] = {}
    has_speeds = len({one["speed"] for one in designs}) > 1
    for one in sorted(designs, key=lambda one: (one["dither"], one["hours"])):
        curves.setdefault((one["dither"], one["method"]), []).append(one)
        name = (
            f"{one['guns']} gun{'s' * (one['guns'] > 1)}" + f", {one['speed']:g} m/s" * has_speeds
        )
        vessels.setdefault(round(one["hours"], 6), {})[name] = None
    top = max(_CLEAN, least or 0)
    has_methods = len({method for _, method in curves}) > 1
    for number, ((dither, method), points) in enumerate(curves.items()):
        hours = [one["hours"] for one in points]
        low, high = ([min(one[key], top) for one in points] for key in ("target_db", "other_db"))
        label = f"{dither:g} s" + f", {method}" * has_methods
        (curve,) = plot.plot(hours, low, marker=_MARKERS[number % len(_MARKERS)], label=label)
        plot.vlines(hours, low, high, color=curve.get_color(), alpha=0.35, linewidth=5)
    if least is not None:
        plot.axhline(least, color="gray", linestyle="--", label=f"Wanted: {least:g} dB")
    if any(one["target_db"] > top for one in designs):
        plot.axhline(top, color="gray", linestyle=":", label=f"{top:g} dB or more")
    above = plot.secondary_xaxis("top")
    above.set_xticks(list(vessels), ["\n".join(names) for names in vessels.values()])
    above.tick_params(labelsize="small", labelrotation=90 if has_speeds or len(vessels) > 3 else 0)
    plot.set_xlabel("Survey time (hours per 100 km of source line)")
    plot.set_ylabel(f"SNR from {target['tmin']:g} to {target['tmax']:g} s (dB)")
    plot.grid(alpha=0.3)
    if any(one["other_db"] - one["target_db"] > _VISIBLE for one in designs):
        plot.plot([], [], color="gray", alpha=0.35, linewidth=5, label="Doubt from\naliasing")
    figure.legend(title="Dither", loc="outside right center")
    return figure
