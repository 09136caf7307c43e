"""Finds the cluster of scheduler=, or starts that of workers=."""

import json
import logging
import re
import signal
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from pathlib import Path

import dask.config
from dask.utils import parse_timedelta
from distributed import Client

from rsfdeblend import address_space
from rsfdeblend.errors import InputError
from rsfdeblend.options import SeparationOptions
from rsfdeblend.runner import resources
from rsfdeblend.runner.executors.cluster.private import close, private_cluster

_ADDRESS = re.compile(r"\w+://.*|[^/]+:\d+")


@contextmanager
def connected(options: SeparationOptions) -> Iterator[Client]:
    """For scheduler=, TLS, timeouts and the like come from Dask's own configuration."""
    logging.disable()  # Dask would spread a fault over many lines, and also log a mended one
    warnings.filterwarnings("ignore", module="distributed|dask|tornado")
    with ExitStack() as stack:
        try:
            if options.workers:
                client = _start(options.workers, options.threads, stack)
            else:
                client = Client(_address(options.scheduler or ""), set_as_default=False)
                stack.callback(close, client)
        except InputError:
            raise
        except Exception as error:  # Dask has no error class of its own
            raise _unusable(options, error) from None
        yield client


def connect_timeout() -> float:
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))


def _start(workers: int, threads: int | None, stack: ExitStack) -> Client:
    # The profiler would take the interpreter 100 times a second.
    settings: dict[str, object] = {"distributed.worker.profile.enabled": False}
    if address_space.is_limited():  # a worker starts a thread before it runs any code of ours
        settings["distributed.nanny.pre-spawn-environ.MALLOC_ARENA_MAX"] = 1
    each = max((threads or resources.default_threads()) // workers, 1)
    # A terminal sends Ctrl-C and its hangup to the workers too, which would print tracebacks. They
    # inherit this mask through Dask's threads, and end with this process.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        resource_tracker.ensure_running()  # its start would unblock SIGINT
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        return stack.enter_context(
            private_cluster(workers, resources.usable_threads(each), settings)
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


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
        return InputError(f"cannot start workers={options.workers}: {cause}; use threads= instead")
    return InputError(
        f"cannot connect to scheduler={options.scheduler}: {cause}; check that it runs, "
        "and Dask's TLS settings"
    )
