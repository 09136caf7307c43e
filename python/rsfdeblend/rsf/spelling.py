"""Tells a slip in one of a program's keys from a key that is meant for another program."""

from collections.abc import Iterable

_SHORTEST = 3  # letters; nearly any two of the keys n1, nt, dt and dx differ by one
_LONG = 6  # letters, from which a key is known in spite of two slips
_LOOK_ALIKE = str.maketrans("0", "o", "-_")


def meant_by(typed: str, known: Iterable[str]) -> str | None:
    """The key that `typed` nearly spells, shortens or spells out, if there is one."""
    word = _plain(typed)
    near = [(_slips(word, _plain(key)), key) for key in known if _is_near(word, _plain(key))]
    return min(near, key=lambda one: one[0])[1] if near else None


def advice_on_unknown_key(meant: str | None) -> str:
    """The end of the message, given what `meant_by` found."""
    return f"did you mean {meant}=?" if meant else "--help lists the parameters"


def _plain(key: str) -> str:
    return key.lower().translate(_LOOK_ALIKE)


def _is_near(word: str, key: str) -> bool:
    short, long = sorted((word, key), key=len)
    if len(long) < _SHORTEST:
        return sorted(word) == sorted(key)
    if len(long) == _SHORTEST and word[:1] != key[:1]:  # bar= is no slip for par=
        return False
    if len(short) >= _SHORTEST and long.startswith(short):
        return True
    allowed = 2 if len(short) >= _LONG else 1
    return len(long) - len(short) <= allowed and _slips(word, key) <= allowed


def _slips(word: str, key: str) -> int:
    """How many letters are added, left out, replaced, or swapped with the next."""
    rows = [list(range(len(key) + 1))]
    for i, letter in enumerate(word):
        row = [i + 1]
        for j, other in enumerate(key):
            row.append(min(row[j] + 1, rows[i][j + 1] + 1, rows[i][j] + (letter != other)))
            if i and j and letter == key[j - 1] and other == word[i - 1]:
                row[-1] = min(row[-1], rows[i - 1][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]
