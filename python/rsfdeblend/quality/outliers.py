"""Finds the gathers outside the sample whose cheap figures are unlike those within it."""

from collections.abc import Container, Sequence
from statistics import median
from typing import NamedTuple, Self

from rsfdeblend.quality.tally import Figures

_MISFIT_TIMES, _LEAST_MISFIT = 3.0, 0.03  # the latter is an error 30 dB down
_SIMILARITY_TIMES, _LEAST_SIMILARITY = 2.0, 0.2  # about 0.1 is chance; good land gathers reach 0.18


class Signs(NamedTuple):
    gather: int
    misfit: float
    similarity: float

    @classmethod
    def of(cls, gather: int, figures: Figures) -> Self:
        return cls(gather, figures["misfit"] or 0.0, figures["similarity"] or 0.0)


def standing_out(signs: Sequence[Signs], sampled: Container[int]) -> list[int]:
    """The gathers' numbers, in order."""
    if not (known := [one for one in signs if one.gather in sampled]):
        return []
    misfit = max(_MISFIT_TIMES * median(one.misfit for one in known), _LEAST_MISFIT)
    similarity = max(_SIMILARITY_TIMES * median(one.similarity for one in known), _LEAST_SIMILARITY)
    return sorted(
        one.gather
        for one in signs
        if one.gather not in sampled and (one.misfit > misfit or one.similarity > similarity)
    )
