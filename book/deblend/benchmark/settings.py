"""The benchmark's parameters."""

from dataclasses import dataclass
from pathlib import Path

from rsfdeblend.rsf import option


@dataclass(frozen=True, kw_only=True)
class Settings:
    parts: str | None = option(None, "the parts to run, with commas between them", unset="all")
    scale: float = option(
        1.0, "shortens every axis; the bounds are meant for 1", least=0.01, most=1
    )
    repeats: int = option(3, "runs of each measurement, of which the best counts", least=1)
    gather: Path | None = option(
        None, "an unblended gather, RSF or .npy (shots, samples)", unset="a synthetic one"
    )
    dt: float | None = option(None, "its sample interval", unit="s", above=0, unset="d1")
    dx: float | None = option(None, "its shot spacing", unit="m", above=0, unset="d2")
    ox: float | None = option(None, "its first offset", unit="m", unset="o2")
    vel: tuple[float, ...] | None = option(
        None, "its NMO velocities", unit="m/s", above=0, unset="method=nmomedian is left out"
    )
    t0: tuple[float, ...] | None = option(None, "the times of those velocities", unit="s", least=0)
    folder: Path = option(Path("build/benchmark"), "where the tables and the JSON are saved")

    def scaled(self, full_size: int, least: int) -> int:
        return max(round(full_size * self.scale), least)
