"""Turns arguments and par= files into settings, and refuses what is mistyped."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import grammar
from rsfdeblend.rsf.options import option
from rsfdeblend.rsf.placement import is_among
from rsfdeblend.rsf.spelling import advice_on_unknown_key, meant_by

# sfdottest, sfconjgrad and sfomp hand their own parameters on to the program that they drive.
_DRIVER_KEYS = frozenset({"mod", "mod0", "dat", "niter", "x0", "mwt", "known", "split", "join"})
_FLOW_KEYS = frozenset({"--out", "--dryrun", "--readwrite"})
_CUSTOMS = frozenset({"verb", "memsize", "tmpdatapath"})  # of Madagascar; they change no result


@dataclass(frozen=True, kw_only=True)
class StandardOptions:
    """What every Madagascar program takes."""

    par: Path | None = option(None, "file of key=value words, read at its place among the others")
    out: str | None = option(
        None,
        "sample file of an RSF output, also as --out=; out=stdout packs it after the header",
        unset="data path + header name + @",
    )
    datapath: str | None = option(
        None, "prefix of sample files", unset="./.datapath, $DATAPATH, ~/.datapath or ./"
    )
    dryrun: bool = option(
        False, "check the inputs and write only headers, and no report; also as --dryrun="
    )
    piece: tuple[int, ...] | None = option(
        None,
        "set by a split flow: the input's axis that it cuts, and the output's axis that it joins; "
        "a run that these would spoil is refused",
        least=1,
        most=9,
        max_length=2,
    )


class CommandLine:
    """The last value of each key in `settings`, and the par= files that were read in `files`.

    A par= file often serves several programs, so no key in it is refused for being unknown.
    """

    def __init__(
        self, arguments: Sequence[str], known: Collection[str], warn: Callable[[str], None]
    ) -> None:
        self.settings: dict[str, str] = {}
        self.files: list[os.stat_result] = []
        self._known = known
        self._doubts: list[str] = []
        self._take(arguments, within=[])
        for doubt in dict.fromkeys(self._doubts):  # not before, since a refusal is one line
            warn(doubt)
        self.flow_out = "out" not in self.settings
        for key in "out", "dryrun":  # the plain spelling wins
            if f"--{key}" in self.settings:
                self.settings.setdefault(key, self.settings[f"--{key}"])
        # This x0= is the starting model of sfconjgrad, and no number for the program.
        if "mod" in self.settings and os.path.isfile(self.settings.get("x0", "")):
            del self.settings["x0"]

    def _take(self, words: Iterable[str], within: list[os.stat_result]) -> None:
        for word, following in pairwise([*words, ""]):
            assignment = grammar.split_assignment(word)
            if assignment is None:
                if word in self._known and following.startswith("="):
                    raise InputError(
                        f"{word} is set apart from its =; write {word}=VALUE as one word"
                    )
                if word and not within:  # a file may hold prose
                    self._check_word(word)
                continue
            key, value = assignment[0], grammar.unquote(assignment[1])
            if key == "par":
                self._include(value, within)
                continue
            if not (key in self._known or key in _DRIVER_KEYS or key in _FLOW_KEYS):
                self._check_unknown(key, value, in_file=bool(within))
            self.settings.pop(key, None)  # moved to the end, to win over an alias
            self.settings[key] = value

    def _include(self, path: str, within: list[os.stat_result]) -> None:
        if is_among(path, within):
            raise InputError(f"par={path} includes itself; remove that par= from it")
        try:
            with open(path, "rb") as stream:
                status = os.fstat(stream.fileno())
                raw = stream.read(grammar.MAX_TEXT_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read par={path}: {error.strerror}; check the path") from None
        text = grammar.decode(raw)
        if len(raw) > grammar.MAX_TEXT_BYTES or "\0" in text:
            raise InputError(f"par={path} is not a parameter file; give key=value text in UTF-8")
        self.files.append(status)
        self._take(grammar.words(text, f"par={path}"), [*within, status])

    def _check_word(self, word: str) -> None:
        if nearest := meant_by(word, self._known):
            raise InputError(f"{word} alone sets nothing; write {nearest}=VALUE as one word")
        if word[0] in "=," or grammar.size_of(word.partition(",")[0]) is not None:
            raise InputError(f"{word} belongs to no key; write key=1,2 without spaces")
        if _names_file(word):
            raise InputError(f"{word} belongs to no key; write key={word}, or < {word}")
        self._doubts.append(f"{word} is ignored, since it is no key=value")

    def _check_unknown(self, key: str, value: str, *, in_file: bool) -> None:
        nearest = None if key in _CUSTOMS else meant_by(key, self._known)
        advice = advice_on_unknown_key(nearest)
        if in_file:
            if nearest and not key.startswith("#"):
                self._doubts.append(f"{key}= is unknown and ignored; {advice}")
        # Without that file, or in the other direction, the result is not the one that was meant.
        elif nearest or key == "adj" or _names_file(value):
            raise InputError(f"{key}= is not a parameter; {advice}")
        else:
            self._doubts.append(f"{key}= is unknown and ignored; {advice}")


def _names_file(text: str) -> bool:
    return text.endswith(".rsf") or ("." in text and os.path.isfile(text))
