"""The parameters that programs share: the command-line contract of docs/recordings.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any, Literal

from rsfdeblend import ranges
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.codes import CodeOptions
from rsfdeblend.inputs.receiver_clocks import ReceiverClockOptions
from rsfdeblend.inputs.segy.options import ShotKeyOptions
from rsfdeblend.rsf import Call, option
from rsfdeblend.runner.clock_options import TIMES_HELP, ClockOptions
from rsfdeblend.runner.scale_options import SCALE_KEYS, ScaleOptions

SPEED, DISTANCE = "the header's distance unit per s", "the header's distance unit"
FIELD_KEYS = "tfile", "amp", "code", "skew", "drift"  # say how data were acquired

Spread = Literal["fixed", "moving"]


def spread_option() -> Any:
    return option(
        None,
        "whether a line's receiver axis holds positions, or offsets from the source",
        unset="moving if its label says offset, or if the data show it",
    )


@dataclass(frozen=True, kw_only=True)
class RecordingOptions(ReceiverClockOptions, CodeOptions, ClockOptions):
    """For every program that blends, combs or separates."""

    shotaxis: int | None = option(
        None,
        "the axis where the shot axes begin; 3 for data sorted as time, receiver, shot",
        least=2,
        most=9,
        unset="as sfblend recorded it, else 2",
    )
    nt: int | None = option(
        None,
        "samples per shot of a recording; says that the blended data are one, not combed traces",
        within=ranges.COUNT,
        unset="as sfblend recorded it",
    )
    threads: int | None = option(
        None,
        "threads to use; the result does not depend on it",
        within=ranges.THREADS,
        unset="all cores, or OMP_NUM_THREADS if fewer",
    )

    check: bool = option(True, "refuse input that would give a wrong result; n only warns of it")

    def contradicted(self, call: Call, message: str) -> None:
        """For a fault that all gathers share. One gather's own goes to its `Findings`."""
        if self.check:
            raise InputError(message)
        call.warn(message)

    def refuse(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"{key}= {reason}; leave it out")


@dataclass(frozen=True, kw_only=True)
class GatherOptions(ShotKeyOptions, RecordingOptions):
    """For every program that separates, or that judges a separation."""

    times: Path | None = option(
        None, TIMES_HELP, unit="s", unset="from the headers in tfile=; without those it is required"
    )
    along: tuple[int, ...] | None = option(
        None,
        "axes of the output along which the signal is coherent; 2,3 adds the receivers of a line",
        least=2,
        most=9,
        unset="the shot axes",
    )
    mask: Path | None = option(
        None,
        "per shot or per trace: 1 live, 0 missing (never fired), 2 lost (fired, but not recorded), "
        "-1 bad (its span of the record is ignored); all but live ones are reconstructed",
    )
    dead: Literal["auto", "lost", "missing", "bad", "live"] = option(
        "auto", "what a constant trace is, as in mask=; auto asks the record if its shot was fired"
    )
    masknan: bool = option(False, "reconstruct what NaN or infinity spoil, and do not refuse it")


@dataclass(frozen=True, kw_only=True)
class SeparationOptions(ScaleOptions, GatherOptions):
    """For every program that separates."""

    niter: int | None = option(
        None, "number of iterations", within=ranges.ITERATIONS, unset="the method's choice"
    )
    seed: int = option(0, "seed of the random numbers", within=ranges.SEED)
    verb: bool | None = option(
        None,
        "y reports the misfit of each gather; n leaves only warnings",
        unset="a progress bar on a terminal",
    )
    noise: Path | None = option(None, "output: what was removed, the combed input minus the result")
    convergence: Path | None = option(
        None, "output: the relative misfit of each iteration, one trace per gather"
    )

    @property
    def band(self) -> tuple[float, float]:
        """Hz; what the method can model."""
        return getattr(self, "fmin", 0.0), getattr(self, "fmax", None) or inf

    @property
    def removes_noise(self) -> bool:
        """Whether what is not the shots is to be left out of the result."""
        return getattr(self, "misfit", None) == "l1" or getattr(self, "method", None) == "rpca"

    @property
    def has_positions(self) -> bool:
        """Whether files give the traces' places, so that they may lie in any order."""
        return any(getattr(self, key, None) for key in ("offset", "sx"))

    def refuse_for_other_methods(
        self, method: str, keys_by_methods: Mapping[tuple[str, ...], tuple[str, ...]]
    ) -> None:
        """Refuse a key that is off its default, unless `method` is among those that take it."""
        for methods, keys in keys_by_methods.items():
            for key in keys:
                if method not in methods and getattr(self, key) != getattr(type(self), key):
                    raise InputError(f"{key}= is for method={' or '.join(methods)}; leave it out")


@dataclass(frozen=True, kw_only=True)
class OperatorOptions(SeparationOptions):
    """For a program that inverts for a model, or with adj= applies its plain operator."""

    adj: bool | None = option(
        None, "apply the plain operator: y from data to model, n back", unset="invert"
    )
    mod: Path | None = option(None, "with adj=y, a model whose header describes the transform")
    dat: Path | None = option(None, "with adj=n, data whose header describes the traces")

    def refuse_for_other_way(self, only_for_inversion: tuple[str, ...]) -> None:
        """Those keys and the shared ones. niter= is let pass, since sfconjgrad hands it on."""
        if self.adj is None:
            self.refuse(("mod", "dat"), "is for adj=")
            return
        shared = "times", "tref", "starts", "mask", "noise", "convergence", *FIELD_KEYS, *SCALE_KEYS
        self.refuse((*shared, *only_for_inversion), "does not go with adj=")
