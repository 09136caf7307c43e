"""The files and the summary of sfshotcheck."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.apps.shotcheck.corrected_log import as_csv, corrected_log
from rsfdeblend.apps.shotcheck.corrections import KINDS, Corrections, listed
from rsfdeblend.apps.shotcheck.evidence import Evidence
from rsfdeblend.apps.shotcheck.options import ShotCheckOptions
from rsfdeblend.inputs.header_keys import clearing_keys
from rsfdeblend.inputs.receiver_clocks import ReceiverClocks
from rsfdeblend.methods.audit.clocks import STATIC, Clocks
from rsfdeblend.rsf import Axis, Call

_UNITS = {"rows": "rows", "unfired": "", "drift": "us/s"}  # the others are in seconds


def write(options: ShotCheckOptions, call: Call, evidence: Evidence, found: Corrections) -> None:
    clock, cleared = evidence.clock, clearing_keys(call.stdin.header)

    def put(
        path: Path | None, values: NDArray[np.generic], axes: tuple[Axis, ...], unit: str = ""
    ) -> None:
        keys = cleared | {"unit": unit} | (clock.keys if path in (None, options.olog) else {})
        axes = axes or (Axis(values.size),)
        call.output(axes, dtype=values.dtype, keys=keys, path=path).write(values)

    is_longer = bool(options.olog and found.shots.added_after.size)
    axes = () if is_longer else clock.axes
    if options.olog and _is_rsf(options.olog):
        put(options.olog, found.with_added(found.times), axes, "s")
    elif options.olog:
        call.write_file(options.olog, corrected_log(clock, found, options))
    if options.omask:
        mask = found.mask(evidence.mask, is_longer).astype(np.int32)
        if evidence.combed_rows:
            times = found.gross.times + found.shots.shifts
            clocks = found.clocks and ReceiverClocks(found.clocks.skew, found.clocks.drift)
            rows = evidence.combed_rows(
                found.with_added(times) if is_longer else times, clocks or evidence.clocks
            )
            mask, axes = mask[rows], ()
        put(options.omask, mask, axes)
    if found.clocks and options.oskew:
        put(options.oskew, found.clocks.skew, (), "s")
    if found.clocks and options.odrift:
        put(options.odrift, 1e6 * found.clocks.drift, (), "us/s")
    if options.changes and _is_rsf(options.changes):
        table = [(KINDS.index(kind) + 1, *rest) for kind, *rest in found.changes()] or [
            (0, 0, 0, 1)
        ]
        put(options.changes, np.array(table, float), (Axis(4), Axis(len(table), 1, 1, "Change")))
    elif options.changes:
        lines = [
            (
                kind,
                str(number or "all"),
                f"{amount:.9g}",
                _UNITS.get(kind, "s"),
                f"{confidence:.3f}",
            )
            for kind, number, amount, confidence in found.changes()
        ]
        heading = "change", "number", "amount", "unit", "confidence"
        call.write_file(options.changes, as_csv([heading, *lines]))
    put(None, found.times, clock.axes, "s")


def _is_rsf(path: Path) -> bool:
    """A Python function calls the arrays that it wants <key>."""
    return path.suffix == ".rsf" or path.name.startswith("<")


def report(options: ShotCheckOptions, call: Call, evidence: Evidence, found: Corrections) -> None:
    """What the files that were asked for leave out is a warning."""

    def tell(text: str, key: str) -> None:
        if getattr(options, key):
            options.chose(call, f"{text}, as {key}= says")
        else:
            call.warn(f"{text}, which the times cannot say; give {key}=, and separate with that")

    if (offset := found.gross.offset) and not offset.cause:
        call.warn(
            f"all times are moved by {offset.seconds:+.10g} s; that is known only from where the "
            "arrivals begin and end, so all may be a few periods off; offset= overrules it"
        )
    for line in found.in_words():
        options.chose(call, line)
    if (unfired := np.flatnonzero(found.shots.unfired)).size:
        tell(f"no shot was fired for {listed(unfired, 'row')}", "omask")
    if (added := found.shots.added_after).size:
        tell(f"a shot that is not in the log was fired beside {listed(added, 'row')}", "olog")
        if (codes := evidence.log.codes) and _differ(codes):
            keys = " and ".join(f"{key}=" for key in options.code_keys)
            call.warn(f"the shots' codes differ, so add that of each such shot to {keys}")
    if doubted := found.shots.doubted:
        options.chose(
            call,
            f"the shots of {listed(np.array(doubted), 'row')} are too weak to be judged at their "
            "times, and are found at no other; they stay as logged",
        )
    if clocks := found.clocks:
        _report_clocks(options, call, clocks)
        for key, values in ("oskew", clocks.skew), ("odrift", clocks.drift):
            if (wrong := np.flatnonzero(values)).size:
                tell(f"there is a {key[1:]} at {listed(wrong, 'receiver')}", key)
    if (found.times == found.logged).all():
        options.chose(
            call,
            "no time is changed; a delay of all shots that keeps their arrivals within nt= "
            "may not show",
        )
    elif evidence.cut is not None and (
        found.gross.offset or found.gross.rows or found.shots.shifts.any()
    ):
        keys = f"starts={options.times} nt={call.stdin.axes[0].n}"
        other = f"separate them as a recording, with {keys}, or "
        call.warn(
            "the traces were cut at other times than these; "
            f"{'' if options.code_keys else other}comb the recording anew"
        )


def _differ(codes: Codes) -> bool:
    return any(
        np.ptp(np.asarray(one)) for one in (codes.amplitudes, codes.which) if one is not None
    )


def _report_clocks(options: ShotCheckOptions, call: Call, clocks: Clocks) -> None:
    options.chose(
        call,
        f"each clock is held to its neighbours; under {1000 * STATIC:g} ms, or within their "
        "scatter, an error looks like a static and is left",
    )
    is_alone = np.isnan(clocks.confidence)
    if (guessed := np.flatnonzero(is_alone & (clocks.skew != 0))).size:
        call.warn(
            f"the skew of {listed(guessed, 'receiver')} is known only from where the arrivals "
            "begin, and may be off by the travel time of the first; measure it"
        )
    if (alone := np.flatnonzero(is_alone & (clocks.skew == 0))).size:
        call.warn(
            f"too few neighbours are like {listed(alone, 'receiver')}; only an offset that moves "
            "the arrivals out of the shots would show there"
        )
