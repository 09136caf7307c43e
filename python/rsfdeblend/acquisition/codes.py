"""What each source emits besides its delay (Kontakis, 2023, section 2.2)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Codes:
    """The amplitudes and signatures of the shots."""
