"""Reads the source codes that the parameters name."""

from dataclasses import dataclass

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.rsf import Call
from rsfdeblend.runner.cube import Cube


@dataclass(frozen=True, kw_only=True)
class CodeOptions:
    """For every program that blends, combs or separates."""


def read_codes(options: CodeOptions, call: Call, shots: Cube) -> Codes | None:
    return None
