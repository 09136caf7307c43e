"""The parameters of sfdeblendlsm. No numba."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import option, required
from rsfdeblend.runner.contract import (
    DISTANCE,
    FIELD_KEYS,
    SeparationOptions,
    Spread,
    spread_option,
)
from rsfdeblend.runner.scale_options import SCALE_KEYS

_ONLY_FOR_INVERSION = (
    *("tref", "starts", "mask", "noise", "convergence", "image", "partial"),
    *("rank", "window", "addback", "zmax"),
)
SURVEY_KEYS = "nt", "dt", "ns", "s0", "ds", "nr", "r0", "dr"


@dataclass(frozen=True, kw_only=True)
class LsmOptions(SeparationOptions):
    times: Path | None = option(
        None,
        "firing times, one per shot of the line",
        unit="s",
        unset="the input is unblended, for image=, partial=, mask= or adj=",
    )
    along: tuple[int, ...] | None = option(
        None, "the line's axes of shots and of receivers", least=2, most=9, unset="2,3"
    )
    velocity: Path = required("interval velocities: depth on axis 1, and x on axis 2 or no x")
    wavelet: Path | None = option(
        None,
        "the wavelet of a reflection; o1 is the time of its start",
        unset="zero phase, from the data's spectrum",
    )
    freq: float | None = option(None, "or the peak of a Ricker wavelet", unit="Hz", above=0)
    fmax: float | None = option(
        None, "the highest frequency to migrate", unit="Hz", above=0, unset="from the wavelet"
    )
    extrapolator: Literal["gazdag", "splitstep"] | None = option(
        None,
        "gazdag takes the mean slowness of each depth",
        unset="gazdag where the velocity does not change with x, else splitstep",
    )
    spread: Spread | None = spread_option()
    sz: float = option(0.0, "depth of the sources", unit=DISTANCE)
    gz: float = option(0.0, "depth of the receivers", unit=DISTANCE)
    aperture: float | None = option(
        None,
        "how far a shot's image reaches beyond its source and receivers",
        unit=DISTANCE,
        least=0,
        unset="half the greatest depth",
    )
    zmax: float | None = option(
        None, "greatest depth to invert for", unit=DISTANCE, unset="as deep as the traces reach"
    )
    dz: float | None = option(
        None, "depth step of the images", unit=DISTANCE, above=0, unset="that of velocity="
    )
    dx: float | None = option(
        None,
        "x step of the images",
        unit=DISTANCE,
        above=0,
        unset="that of velocity=; for a profile, the receivers' or the depth step",
    )
    rank: int | None = option(
        None, "the thesis' fixed rank of SSA", least=1, unset="a falling threshold finds the ranks"
    )
    window: tuple[int, ...] | None = option(
        None,
        "depth levels and shots in a window of SSA",
        least=2,
        most=1024,
        length=2,
        unset="32,32",
    )
    addback: bool | None = option(
        None,
        "separate and add what the images leave unexplained; n gives their prediction",
        unset="y",
    )
    image: Path | None = option(None, "output: the stacked image")
    partial: Path | None = option(None, "output: the image of each shot; depth, x, shot")
    adj: bool | None = option(None, "y is plain migration, and n Born modelling", unset="invert")
    stack: bool | None = option(None, "with adj=y, n gives the image of each shot", unset="y")
    mod: Path | None = option(None, "with adj=y, an image whose axes the output takes")
    dat: Path | None = option(None, "with adj=n, data whose axes the output takes")
    dt: float | None = option(None, "with adj=n and nt=, the sample interval", unit="s", above=0)
    ns: int | None = option(None, "with adj=n, the number of shots", least=1)
    s0: float | None = option(None, "x of the first", unit="that of the image", unset="its o2")
    ds: float | None = option(None, "their step", unset="to span the image")
    nr: int | None = option(None, "the number of receivers", least=1, unset="the image's n2")
    r0: float | None = option(None, "x or offset of the first", unset="the image's o2")
    dr: float | None = option(None, "their step", unset="to span the image")

    def __post_init__(self) -> None:
        if self.wavelet:
            self.refuse(("freq",), "and wavelet= both give a wavelet")
        if self.adj is None:
            self.refuse(("stack", "mod", "dat", *SURVEY_KEYS[1:]), "is for adj=")
            return
        if self.times:
            raise InputError(
                "times= does not go with adj=; use sfblend or sfpseudodeblend for that"
            )
        self.refuse((*_ONLY_FOR_INVERSION, *FIELD_KEYS, *SCALE_KEYS), "does not go with adj=")
        if not (self.wavelet or self.freq):
            raise InputError("adj= needs a wavelet that does not depend on the data; give freq=")
        if self.adj:
            self.refuse(SURVEY_KEYS, "is not for adj=y")
        else:
            self.refuse(("stack", "dx", "dz"), "is not for adj=n, whose input has the image's axes")
        if self.dat:
            self.refuse(SURVEY_KEYS, "and dat= both describe the traces")
        if self.mod:
            self.refuse(("stack", "dx", "dz"), "and mod= both describe the image")
