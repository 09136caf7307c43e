"""The parameters of sfpseudodeblend."""

from dataclasses import dataclass
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import option
from rsfdeblend.runner.contract import RecordingOptions
from rsfdeblend.runner.field.options import HeaderOptions


@dataclass(frozen=True, kw_only=True)
class CombOptions(HeaderOptions, RecordingOptions):
    otfile: Path | None = option(None, "output, with tfile=: the headers of the combed traces")
    masknan: bool | None = option(
        None, "with tfile=, write dead traces for the shots that NaN or infinity spoil", unset="n"
    )

    def __post_init__(self) -> None:
        if self.tfile is None:
            self.refuse(("gatherkey", "otfile", "masknan"), "needs tfile=")
            return
        self.refuse(("starts", "tref", "shotaxis", "amp", "code"), "does not go with tfile=")
        if not (self.times and self.nt and self.otfile):
            raise InputError("tfile= needs the shot log times=, the length nt=, and otfile=")
