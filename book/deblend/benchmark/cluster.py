"""What a Dask cluster costs, against threads on the same cores."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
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
        "Dask's default settings and is running, but has not loaded the kernels. With `workers=`, "
        "its start counts too. Both use TLS.",
        rows,
        bounds,
    )


def _on_standing_cluster(survey: Survey, cores: int) -> float:
    from rsfdeblend.runner.executors.cluster.private import private_cluster

    # Dask leaves the settings of its workers, such as OMP_NUM_THREADS=1, in the environment.
    environment = dict(os.environ)
    with (
        patch.dict(os.environ),
        private_cluster(cores, 1, {}) as client,
        TemporaryDirectory() as private,
    ):
        keys = Path(private, "keys.pem")
        keys.write_text(client.security.tls_client_key + client.security.tls_client_cert)
        for name in "CA_FILE", "CLIENT__CERT", "CLIENT__KEY":
            environment[f"DASK_DISTRIBUTED__COMM__TLS__{name}"] = str(keys)
        with patch.dict(os.environ, environment, clear=True):
            return survey.separate(f"scheduler={client.scheduler.address}").seconds
