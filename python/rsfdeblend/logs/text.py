"""The lines of a text file, however it was saved."""

import re
import unicodedata

from rsfdeblend.errors import InputError

MOST_BYTES = 512 << 20
MOST_LINES = 5_000_000
LONGEST_LINE = 65_536  # characters

# A free guess among all encodings takes "Zeit (µs)" for Chinese, and loses the unit.
_ENCODINGS = (
    "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be",
    "utf-32", "utf-32-le", "utf-32-be", "cp1252",
)  # fmt: skip
# Special spaces, and full-width digits and signs
_TYPOGRAPHIC = re.compile("[\xa0\u2007\u2009\u202f\u3000\uff0b-\uff1b]+")
# Marks without width, and the Ctrl-Z that ends a DOS file
_INVISIBLE = re.compile(r"[\ufeff\u200b\u200e\u200f\x1a]")


def decode(raw: bytes | bytearray, name: str) -> str:
    """Binary data are refused. Digits are the same in every code page, so only a name can spoil."""
    import chardet  # it takes a tenth of a second to start

    found = chardet.detect(raw, include_encodings=_ENCODINGS, max_bytes=len(raw) or 1)
    if found["encoding"] is None:
        raise InputError(
            f"{name} is not RSF, and not a text table: it holds binary data; "
            "save a spreadsheet as CSV, or give a .rsf header"
        )
    return raw.decode(found["encoding"], "replace")


def require_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{name} is over {MOST_BYTES >> 20} MiB; split it, or drop columns")


def count_lines(raw: bytes | bytearray, name: str) -> int:
    """The count is an estimate that takes no memory. Too many lines are refused."""
    count = max(raw.count(b"\n"), raw.count(b"\r") // 2 if b"\n" in raw else raw.count(b"\r"))
    if count > MOST_LINES:
        raise InputError(f"{name} has over {MOST_LINES:,} lines; split it, or give RSF")
    return count


def lines_of(raw: bytes | bytearray, name: str) -> list[str]:
    require_size(len(raw), name)
    count_lines(raw, name)
    text = _INVISIBLE.sub("", decode(raw, name))
    if not text.isascii():
        text = _TYPOGRAPHIC.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
        text = text.replace("\u2212", "-")  # the minus sign
    # Not splitlines, which also breaks at characters that editors do not count as line ends.
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if len(longest := max(lines, key=len)) > LONGEST_LINE:
        raise InputError(
            f"line {lines.index(longest) + 1} of {name} has over {LONGEST_LINE:,} characters; "
            "give each shot a line of its own"
        )
    return lines
