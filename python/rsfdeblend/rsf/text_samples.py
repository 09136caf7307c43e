"""Samples in the ascii form."""

import codecs
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf.grammar import UTF16_MARKS

_CHUNK_BYTES = 1 << 16


class TextSamples:
    """Reads numbers that whitespace separates, a chunk at a time."""

    def __init__(self, stream: io.BufferedReader, dtype: np.dtype[Any], source: str) -> None:
        self._stream = stream
        self._dtype = dtype
        self._source = source
        encoding = "utf-16" if stream.peek(2).startswith(UTF16_MARKS) else "utf-8-sig"
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        self._words: list[str] = []
        self._unfinished = ""

    def read(self, count: int) -> NDArray[Any]:
        """Up to `count` samples. Reals come in double precision, so that no digit is lost."""
        if self._dtype.kind != "c":
            return self._numbers(count)
        parts = self._numbers(2 * count)
        return parts[: len(parts) // 2 * 2].view(np.complex128)

    def skip(self, most: int) -> float:
        """How many samples there were, whether they are numbers or not."""
        words, per_sample = 0, 2 if self._dtype.kind == "c" else 1
        while words < most * per_sample and self._refill():
            words, self._words = words + len(self._words), []
        return words / per_sample

    def _numbers(self, count: int) -> NDArray[Any]:
        pieces = []
        while count and (self._words or self._refill()):
            taken, self._words = self._words[:count], self._words[count:]
            pieces.append(self._convert(taken))
            count -= len(taken)
        return np.concatenate(pieces) if pieces else np.empty(0)

    def _refill(self) -> bool:
        while not self._words:
            chunk = self._stream.read1(_CHUNK_BYTES)
            text = self._unfinished + self._decoder.decode(chunk, final=not chunk)
            self._words = text.split()
            cut_in_a_word = chunk and self._words and not text[-1].isspace()
            self._unfinished = self._words.pop() if cut_in_a_word else ""
            if len(self._unfinished) > _CHUNK_BYTES:
                raise self._not_a_number(self._unfinished)
            if not chunk:
                break
        return bool(self._words)

    def _convert(self, words: list[str]) -> NDArray[Any]:
        whole = self._dtype.kind in "iu"
        numbers = np.empty(len(words), self._dtype if whole else np.float64)
        suffix = "i" if self._dtype.kind == "c" else ""
        for index, word in enumerate(words):
            try:
                numbers[index] = int(word) if whole else float(word.removesuffix(suffix))
            except (ValueError, OverflowError):
                raise self._not_a_number(word) from None
        return numbers

    def _not_a_number(self, word: str) -> InputError:
        return InputError(
            f"{self._source} holds {word[:20]!r}, which is not a number of its data_format; "
            "give only numbers, with decimal points and with whitespace between them"
        )
