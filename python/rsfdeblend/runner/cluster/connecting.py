"""Finds the cluster of scheduler=, or starts that of workers=."""

import json
import logging
import re
import signal
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import active_children, resource_tracker
from pathlib import Path

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster

from rsfdeblend.errors import InputError
from rsfdeblend.runner import resources
from rsfdeblend.runner.contract import SeparationOptions

_ADDRESS = re.compile(r"\w+://.*|[^/]+:\d+")
_LOOPBACK = "127.0.0.1"
_PARTING = 3  # s to say goodbye; a lost scheduler never answers
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,  # it takes the interpreter 100 times a second
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def connected(options: SeparationOptions) -> Iterator[Client]:
    """TLS, timeouts and the like come from Dask's own configuration."""
    logging.disable()  # Dask would spread a fault over many lines, and also log a mended one
    warnings.filterwarnings("ignore", module="distributed|dask|tornado")
    with ExitStack() as stack:
        try:
            if options.workers:
                cluster = _start(options.workers, options.threads, stack)
                client = Client(cluster, set_as_default=False)
            else:
                client = Client(_address(options.scheduler or ""), set_as_default=False)
        except InputError:
            raise
        except Exception as error:  # Dask has no error class of its own
            raise _unusable(options, error) from None
        stack.callback(_close, client)
        yield client


def connect_timeout() -> float:
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))


def _start(workers: int, threads: int | None, stack: ExitStack) -> LocalCluster:
    stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
    # A terminal sends Ctrl-C and its hangup to the workers too, which would print tracebacks. They
    # inherit this mask through Dask's threads, and end with this process.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    stack.callback(_kill_workers)
    try:
        resource_tracker.ensure_running()  # its start would unblock SIGINT
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=max((threads or resources.default_threads()) // workers, 1),
            host=_LOOPBACK,
            memory_limit=0,  # the runner keeps within memory itself, and nothing may be spilt
            silence_logs=logging.CRITICAL + 1,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        )
        stack.callback(_close, cluster)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return cluster


def _kill_workers() -> None:
    """One that hangs would hold up the exit."""
    for worker in active_children():
        worker.kill()


def _close(end: Client | LocalCluster) -> None:
    with suppress(Exception):
        end.close(timeout=_PARTING)


def _address(scheduler: str) -> str:
    """A scheduler file is awaited as long as a connection, since a job may start both at once."""
    if _ADDRESS.fullmatch(scheduler):
        return scheduler
    deadline = time.monotonic() + connect_timeout()
    while True:
        try:
            with Path(scheduler).open("rb") as file:
                return str(json.loads(file.read(1 << 20))["address"])
        except OSError as error:
            cause = error.strerror
        except (ValueError, KeyError, TypeError):
            cause = "it names no address"
        if time.monotonic() > deadline:
            raise InputError(
                f"cannot read scheduler={scheduler}: {cause}; give the file that dask scheduler "
                "--scheduler-file writes, or an address such as tcp://host:8786"
            )
        time.sleep(0.1)


def _unusable(options: SeparationOptions, error: BaseException) -> InputError:
    cause = str(error) or type(error).__name__
    if options.workers:
        return InputError(f"cannot start workers={options.workers}: {cause}; check Dask's settings")
    return InputError(
        f"cannot connect to scheduler={options.scheduler}: {cause}; check that it runs, "
        "and Dask's TLS settings"
    )
