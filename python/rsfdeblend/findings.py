"""Right or refused: what is found in a gather travels with its result, and is summed up once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from rsfdeblend.errors import InputError

Level = Literal["repair", "warning", "failure"]


@dataclass(frozen=True)
class Finding:
    level: Level
    kind: str  # a word or two; the summary has a line for each
    text: str


class RefusedGatherError(InputError):
    """This gather cannot give a right result. The others may."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(kind, text)  # both, so that a caller's pool of processes can pickle it
        self.finding = Finding("failure", kind, text)

    def __str__(self) -> str:
        return self.finding.text


@dataclass
class Findings:
    """Of one gather or part. Unless `strict`, as under check=n, a refusal is only a warning."""

    strict: bool = True
    found: list[Finding] = field(default_factory=list)

    def repaired(self, kind: str, text: str) -> None:
        """The data showed what is right, and that was done."""
        self.found.append(Finding("repair", kind, text))

    def warn(self, kind: str, text: str) -> None:
        """The input is sound, and the result is as good as it allows."""
        self.found.append(Finding("warning", kind, text))

    def refuse(self, kind: str, text: str) -> None:
        """The result would be wrong. `text` has the cause and the remedy."""
        if self.strict:
            raise RefusedGatherError(kind, text)
        self.warn(kind, text)


def failure_among(findings: Sequence[Finding]) -> Finding | None:
    return next((one for one in findings if one.level == "failure"), None)
