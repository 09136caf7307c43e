"""The range of each kind of number, for the programs' parameters and the functions' arguments.

They hold every survey from a radar's or a laboratory's to the Earth's, in any unit of distance.
What lies outside is a slip, and would overflow or exhaust memory before the data could show that.
"""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from numpy.typing import NDArray

from rsfdeblend.errors import InputError

_MOST_IN_DIGITS = 10**12


@dataclass(frozen=True)
class Range:
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    whole: bool = False

    @property
    def limits(self) -> dict[str, float]:
        ends = {"least": self.least, "above": self.above, "most": self.most, "below": self.below}
        return {name: at for name, at in ends.items() if at is not None}

    def __str__(self) -> str:
        """In words; empty if there is no limit."""
        words = {"least": "at least", "most": "at most"}
        return " and ".join(
            f"{words.get(name, name)} {_spelled(at)}" for name, at in self.limits.items()
        )

    def __contains__(self, number: float) -> bool:
        return (
            (self.least is None or number >= self.least)
            and (self.above is None or number > self.above)
            and (self.most is None or number <= self.most)
            and (self.below is None or number < self.below)
        )

    def refusal(self, setting: str) -> InputError:
        return InputError(f"{setting} is out of range; it must be {self}")

    def require(self, **arguments: Any) -> None:
        """Refuses, by its name, an argument that is not one number in the range."""
        for name, given in arguments.items():
            # As a Python number, since a limit need not fit the type of a NumPy scalar.
            value = given.item() if getattr(given, "shape", None) == () else given
            if not isinstance(value, Real):
                raise InputError(f"{name}= is of type {type(value).__name__}; give one number")
            number: Any = value
            if number not in self:
                raise self.refusal(f"{name}={number}")
            if self.whole and not isinstance(value, Integral):
                raise InputError(f"{name}={number} is not an integer; give one")

    def require_given(self, **arguments: Any) -> None:
        """The same for arguments that None leaves out."""
        self.require(**{name: value for name, value in arguments.items() if value is not None})

    def require_all(self, **arrays: NDArray[Any]) -> None:
        """The same for every number of an array that is not empty."""
        for name, values in arrays.items():
            for extreme in values.min().item(), values.max().item():
                if extreme not in self:
                    raise self.refusal(f"{extreme:g} in {name}=")


def _spelled(limit: float) -> str:
    if isinstance(limit, int) and abs(limit) <= _MOST_IN_DIGITS:
        return str(limit)
    mantissa, _, exponent = f"{limit:g}".partition("e")
    short = f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return short if float(short) == float(limit) else str(limit)


ITERATIONS = Range(least=1, most=10**7, whole=True)  # solvers keep a few numbers for each
TRADE_OFF = Range(least=0, below=1)
PERCENT = Range(least=1e-6, most=100)
SEED = Range(least=0, below=10**39, whole=True)  # holds the 128 bits that NumPy recommends
RANK = Range(least=1, most=10**5, whole=True)
WINDOW = Range(least=1, most=10**6, whole=True)  # samples or traces
COUNT = Range(least=1, most=10**9, whole=True)  # of traces, of gathers, or of a shot's samples
RECORD_SAMPLES = Range(least=1, most=10**11, whole=True)  # three years at 1 ms
THREADS = Range(least=1, most=4096, whole=True)
SHARE = Range(least=0, below=1)
GRADIENT_STEP = Range(least=1e-6, most=2)  # over the largest eigenvalue; a longer one diverges
WEIGHT = Range(least=1e-9, most=1e9)  # of a term of a cost function

TIME = Range(least=-1e12, most=1e12)  # s, on any clock; the year 9999 ends at 2.5e11
DELAY = Range(least=0, most=1e12)  # s
DURATION = Range(least=1e-15, most=1e12)  # s
FREQUENCY = Range(least=1e-12, most=1e15)  # Hz
BAND_EDGE = Range(least=0, most=1e15)  # Hz

POSITION = Range(least=-1e12, most=1e12)
REACH = Range(least=0, most=1e12)
SPACING = Range(least=1e-12, most=1e12)
VELOCITY = Range(least=1e-12, most=1e15)
SLOPE = Range(least=-1e15, most=1e15)  # s per distance, or per its square
SLOPE_STEP = Range(least=1e-30, most=1e15)

AMPLITUDE = Range(least=-1e38, most=1e38)  # samples are float32
NOISE_LEVEL = Range(least=0, most=1e38)
CLIP = Range(least=1e-45, most=1e39)  # every magnitude that float32 has


def require_step(name: str, step: float) -> None:
    """For the spacing of an axis that may run backwards."""
    if abs(step) not in SPACING:
        raise InputError(f"{name}={step:g} cannot be a step; its size must be {SPACING}")
