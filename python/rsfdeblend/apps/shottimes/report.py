"""What sfshottimes report=y prints."""

from rsfdeblend.apps.shottimes.options import ScheduleOptions
from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.quality.schedules import schedule_figures
from rsfdeblend.rsf.call import show


def print_report(par: ScheduleOptions, times: Seconds, length: float | None) -> None:
    """A line for each figure: its name, its value and what it means."""
    if length is None:
        raise InputError("the report needs the length of a shot; give length=, in seconds")
    figures = schedule_figures(times, length, par.freq, par.coherent_axes(times.ndim))
    incoherence = "-" if figures.incoherence is None else f"{figures.incoherence:.3f}"
    lines = [
        ("shots", figures.shots, f"of {length:g} s each"),
        ("duration", f"{figures.duration:.3f}", "s from the first to the last"),
        ("ratio", f"{figures.ratio:.3f}", "times quicker than unblended"),
        ("fold", f"{figures.fold:.3f}", "shots on an average sample of a shot; lower is better"),
        ("maxfold", figures.maxfold, "shots at once"),
        ("bunching", f"{figures.bunching:.3f}", "others firing close to a shot; lower is better"),
        ("incoherence", incoherence, f"of 1, at {par.freq:g} Hz; higher is better"),
    ]
    show("".join(f"{name:<11} {value:>10}  {meaning}\n" for name, value, meaning in lines))
