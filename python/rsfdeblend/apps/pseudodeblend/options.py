"""The parameters of sfpseudodeblend."""

from dataclasses import dataclass

from rsfdeblend.errors import InputError
from rsfdeblend.options import (
    AdjointOptions,
    HeaderOptions,
    PilotOptions,
    RecordingOptions,
    StockTimeOptions,
    TapeOutputOptions,
)
from rsfdeblend.rsf import Call, option


@dataclass(frozen=True, kw_only=True)
class CombOptions(
    AdjointOptions,
    TapeOutputOptions,
    StockTimeOptions,
    HeaderOptions,
    PilotOptions,
    RecordingOptions,
):
    adj: bool = option(False, "apply the adjoint, which blends; into the recording of any mod=")
    masknan: bool | None = option(
        None, "with tfile=, write dead traces for the shots that NaN or infinity spoil", unset="n"
    )
    verb: bool | None = option(None, "n leaves only warnings", unset="also say what was chosen")

    @property
    def lists_shots(self) -> bool:
        return self.tfile is not None

    def doubt_precision(self, call: Call, message: str, first: float, step: float) -> None:
        """Combing cannot test the times. But sfblend begins a record at the true first one."""
        header = call.stdin.header
        lost = header.real("tref") - first
        if "blend_version" in header and not (lost and -step / 2 <= lost < step):
            call.warn(message)
        else:
            self.contradicted(call, f"{message}; check=n takes them as they are")

    def __post_init__(self) -> None:
        if self.tfile is None:
            columns = "places", "xcolumn", "ycolumn", "pointcolumn"
            self.refuse(
                ("gatherkey", "otfile", "otape", "masknan", *columns), "needs tape= or tfile="
            )
            return
        key = self.headers_key
        if self.adj:
            raise InputError(f"adj=y does not go with {key}=; sort the traces into a cube")
        self.refuse(("starts", "tref", "shotaxis"), f"does not go with {key}=")
        if not (self.nt and (self.otfile or self.otape)):
            raise InputError(f"{key}= needs the length nt=, and otfile= or otape=")
