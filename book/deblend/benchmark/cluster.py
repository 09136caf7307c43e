"""What a Dask cluster costs, against threads on the same cores."""

import logging
import os
from collections.abc import Iterator
from unittest.mock import patch

from benchmark.gathers import line_gather
from benchmark.processes import Workshop
from benchmark.settings import Settings
from benchmark.surveys import Survey
from benchmark.tables import Bound, Row, Table
from rsfdeblend.runner import resources

_BYTES, _SHOTS = 2e9, 1000
_MOST_OVERHEAD = 15  # per cent


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    gather, cores = line_gather(settings), resources.default_threads()
    rows: list[Row] = []
    bounds = []
    for shots in dict.fromkeys((len(gather.shots), settings.scaled(_SHOTS, 16))):
        survey = Survey.of(workshop, gather.lengthened(shots))
        receivers = survey.receivers_in(_BYTES * settings.scale**3)
        survey.write(receivers)
        # The ways take turns, since the machine's speed drifts.
        rounds = [
            (
                survey.separate(f"threads={cores}").seconds,
                _on_standing_cluster(survey, cores),
                survey.separate(f"workers={cores}").seconds,
            )
            for _ in range(settings.repeats)
        ]
        threads, standing, local = map(min, zip(*rounds, strict=True))
        name = f"{receivers} gathers of {shots} shots"
        rows.append(
            {
                "Input": name,
                "Threads, s": threads,
                "`scheduler=`, s": standing,
                "`workers=`, s": local,
            }
        )
        bounds += [
            Bound.at_most(
                _MOST_OVERHEAD,
                f"Overhead of `{key}=`, {shots} shots, %",
                100 * (seconds / threads - 1),
            )
            for key, seconds in (("scheduler", standing), ("workers", local))
        ]
    yield Table(
        "A cluster against threads",
        f"{gather}, combed, at every receiver. `sfdeblend` from disk to disk, on {cores} cores "
        "for the program, the scheduler and as many workers. With `scheduler=`, the cluster has "
        "Dask's default settings and is running, but has not loaded rsfdeblend. With `workers=`, "
        "its start counts too.",
        rows,
        bounds,
    )


def _on_standing_cluster(survey: Survey, cores: int) -> float:
    from distributed import LocalCluster

    # Dask leaves the settings of its workers, such as OMP_NUM_THREADS=1, in the environment.
    with patch.dict(os.environ):
        cluster = LocalCluster(
            n_workers=cores,
            threads_per_worker=1,
            host="127.0.0.1",
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
    with cluster:
        return survey.separate(f"scheduler={cluster.scheduler_address}").seconds
