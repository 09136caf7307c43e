"""The lines of a text file, however it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from rsfdeblend.errors import InputError

MOST_BYTES = 512 << 20
MOST_LINES = 5_000_000
LONGEST_LINE = 65_536  # characters

_MARKS = (  # the mark of UTF-32 begins with that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_WESTERN = "cp1252"
_CODE_PAGES = "cp1250 cp1251 cp1253 cp1254 cp850 cp866 mac_roman gbk cp932 cp949"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
# Special spaces, and full-width digits and signs
_TYPOGRAPHIC = re.compile("[\xa0\u2007\u2009\u202f\u3000\uff0b-\uff1b]+")
# Marks without width, the Ctrl-Z that ends a DOS file, and the colours of a terminal
_INVISIBLE = re.compile(r"[\ufeff\u200b\u200e\u200f\x1a]|\x1b\[[0-9;]*m")


def decode(raw: bytes | bytearray) -> str:
    """Digits are the same in every code page, so a wrong guess can only spoil a name."""
    for marks, encoding in _MARKS:
        if raw.startswith(marks):
            return raw.decode(encoding, "replace")
    head = raw[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):  # ASCII as UTF-16, without a mark
        return raw.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.removeprefix(codecs.BOM_UTF8).decode(_WESTERN, "surrogateescape")


def other_readings(word: str) -> Iterator[str]:
    """What a word that `decode` took for Western would be in the other usual code pages."""
    for page in () if word.isascii() else _CODE_PAGES.split():
        with suppress(UnicodeError):
            yield word.encode(_WESTERN, "surrogateescape").decode(page)


def require_text(head: bytes | bytearray, name: str) -> None:
    """Judges a file by its first bytes."""
    if _CONTROL.search(decode(head)):
        raise InputError(
            f"{name} is not RSF, and not a text table: it starts with binary data; "
            "save a spreadsheet as CSV, or give a .rsf header"
        )


def require_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{name} is over {MOST_BYTES >> 20} MiB; split it, or drop columns")


def count_lines(raw: bytes | bytearray, name: str) -> int:
    """An estimate that takes no memory; too many are refused."""
    count = max(raw.count(b"\n"), raw.count(b"\r") // 2 if b"\n" in raw else raw.count(b"\r"))
    if count > MOST_LINES:
        raise InputError(f"{name} has over {MOST_LINES:,} lines; split it, or give RSF")
    return count


def lines_of(raw: bytes | bytearray, name: str) -> list[str]:
    require_size(len(raw), name)
    count_lines(raw, name)
    require_text(raw[:4096], name)
    text = _INVISIBLE.sub("", decode(raw))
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
