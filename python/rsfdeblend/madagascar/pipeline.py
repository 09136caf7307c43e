"""The text of a flow, read as rsf.proj reads it, and rewritten to run our programs."""

import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from rsfdeblend import catalog
from rsfdeblend.errors import InputError
from rsfdeblend.rsf.spelling import advice_on_unknown_key, meant_by

# rsf.proj cuts at these even within quotes.
_JOINT = re.compile(r"(\||&&)")
# Stock programs that run the program named among their arguments.
_DRIVER = re.compile(r"(?:sf)?(?:c?(?:conjgrad|dottest)(?:mpi)?|omp|mpi)")
_GIVEN_FILE = re.compile(r"""(\w+)=["']?\$\{(SOURCES|TARGETS)\[(\d+)\]\}["']?""")


@dataclass(frozen=True)
class Stage:
    """One command. `program` is ours, if `words[position]` names one of ours."""

    words: tuple[str, ...]
    program: str | None = None
    position: int = 0

    @classmethod
    def parse(cls, text: str) -> "Stage":
        words, position = tuple(text.split()), 0
        if words and _DRIVER.fullmatch(words[0]):
            position = next((k for k, word in enumerate(words) if k and "=" not in word), 0)
        return cls(words, catalog.own_name(words[position]) if words else None, position)

    @property
    def keys(self) -> list[str]:
        """The keys that are set. An "=" within quotes sets none."""
        bare = re.sub(r""""[^"]*"|'[^']*'""", "", " ".join(self.words))
        return re.findall(r"(?<!\S)([\w-]+)=", bare)

    def spelled(self, settings: Mapping[str, str]) -> str:
        """With the full path of our program, and those `settings` that it knows.

        They come first, so that the flow's own win.
        """
        if self.program is None:
            return " ".join(self.words)
        call = [shlex.quote(str(catalog.executable(self.program))).replace("$", "$$")]
        known = catalog.load(self.program).known_keys if settings else []
        call += [f"{key}={to}" for key, to in settings.items() if key in known]
        return " ".join([*self.words[: self.position], *call, *self.words[self.position + 1 :]])


class Pipeline:
    def __init__(self, flow: str) -> None:
        pieces = _JOINT.split(flow)
        self.stages = [Stage.parse(piece) for piece in pieces[::2]]
        self._joints = [*pieces[1::2], ""]
        self.ours = [stage for stage in self.stages if stage.program]

    def spelled(self, settings: Mapping[int, Mapping[str, str]]) -> str:
        """`settings` are by the number of the stage."""
        stages = (stage.spelled(settings.get(k, {})) for k, stage in enumerate(self.stages))
        return " ".join(map(" ".join, zip(stages, self._joints, strict=True))).strip()

    def files(self, kind: Literal["SOURCES", "TARGETS"]) -> Iterator[tuple[str, int]]:
        """The key and the number of each file of that kind that is given to our programs."""
        for stage in self.ours:
            for given in map(_GIVEN_FILE.fullmatch, stage.words):
                if given and given[2] == kind:
                    yield given[1], int(given[3])


def check_keys(stage: Stage, driver_keys: list[str]) -> None:
    """Refuses a key that neither our program nor the stock one that drives it declares."""
    assert stage.program is not None
    known = [*catalog.load(stage.program).known_keys, *driver_keys]
    for key in stage.keys:
        if key.lstrip("_-") not in known:  # as in --out=, and sfomp's _mask=
            advice = advice_on_unknown_key(meant_by(key, known))
            raise InputError(f'No parameter "{key}" in {stage.program}; {advice}')
