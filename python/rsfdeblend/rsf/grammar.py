"""The key=value text that headers, par= files and the command line share."""

import codecs
import math
import re
from collections.abc import Iterator

from rsfdeblend.errors import InputError

UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
MAX_TEXT_BYTES = 16 << 20  # a history of some 50,000 programs
MAX_VALUE_BYTES = 4000  # Madagascar's programs fail on a line of 4096

# Control characters, and the surrogates that stand for no byte
_UNWRITABLE = re.compile(r"[\x00-\x1f\ud800-\udc7f\udd00-\udfff]")
_LINE_END = re.compile(r"\r\n|\r|\n")
_WORD = re.compile(r'(?:[^\s"]+|"[^"]*")++', re.ASCII)
_ASSIGNMENT = re.compile(r'([^="]+)=(.*)', re.DOTALL)
# Narrower than int() and float(), which also take 1_000, nan and digits of other scripts.
_INTEGER = re.compile(r"[+-]?[0-9]{1,40}")
_REAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def decode(raw: bytes) -> str:
    """Text by its byte-order mark, else UTF-8. Bytes of other code pages survive `encode`."""
    if raw.startswith(UTF16_MARKS):
        return raw.decode("utf-16", "replace")
    return raw.decode("utf-8-sig", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def words(text: str, source: str) -> Iterator[str]:
    """Cut text at whitespace outside double quotes. `source` names it in messages."""
    for number, line in enumerate(_LINE_END.split(text), 1):
        if line.count('"') % 2:
            raise InputError(f'line {number} of {source} leaves a quote open; add the closing "')
        yield from _WORD.findall(line)


def split_assignment(word: str) -> tuple[str, str] | None:
    """The key and the value, still in its quotes; None if the word assigns nothing."""
    match = _ASSIGNMENT.fullmatch(word)
    return (match[1], match[2]) if match else None


def unquote(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value


def quote(value: str) -> str:
    """The grammar has no escapes, so quotes and control characters are replaced, and excess cut."""
    text = _UNWRITABLE.sub(" ", value).replace('"', "'")[:MAX_VALUE_BYTES]
    while len(encode(text)) > MAX_VALUE_BYTES:
        text = text[:-1]
    return f'"{text}"'


def can_hold(value: str) -> bool:
    """Whether it comes back from a header as it went in."""
    return unquote(quote(value)) == value


def require_key(key: str) -> str:
    if _UNWRITABLE.search(key) or not re.fullmatch(r'[^\s="]{1,64}', key):
        raise InputError(f"{key!r} cannot be a header key; use one short word without = or quotes")
    return key


def size_of(value: str) -> float | None:
    """Of a number in any spelling: exact if it is in plain digits, and infinite beyond float64."""
    if _INTEGER.fullmatch(value):
        return int(value)
    return float(value) if _REAL.fullmatch(value) else None


def to_integer(value: str, name: str) -> int:
    """Madagascar would read 3.9 as 3, 1e2 as 1 and abc as 0. `name` is the setting."""
    if not _INTEGER.fullmatch(value):
        size = size_of(value)
        if size is not None and abs(size) < 2**53 and size == int(size):
            raise InputError(f"{name} must be in plain digits; write {int(size)}")
        raise InputError(f"{name} is not a whole number; write it in plain digits, such as 20")
    return int(value)


def to_real(value: str, name: str) -> float:
    if not _REAL.fullmatch(value) or not math.isfinite(float(value)):
        raise InputError(f"{name} is not a finite number; write it like 0.004 or 4e-3")
    return float(value)
