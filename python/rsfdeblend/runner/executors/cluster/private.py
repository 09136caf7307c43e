"""A Dask cluster on this machine that no other user can reach.

Whoever can talk to a scheduler, a worker or a nanny can run code as its owner. So can whoever
writes into Dask's scratch folder, which all three put on their module path.
"""

import logging
import ssl
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from multiprocessing import active_children
from tempfile import TemporaryDirectory
from typing import Any

import dask.config
from distributed import Client, Nanny, Scheduler, Security, SpecCluster, Worker

from rsfdeblend import address_space
from rsfdeblend.errors import InputError

_PARTING = 3  # s to say goodbye; a lost scheduler never answers
_USERS_SETTINGS = "distributed.comm.timeouts", "distributed.scheduler.allowed-failures"
_CONFIGURING = threading.Lock()  # Dask's configuration is the whole process's


class _WithoutHttp:
    """Dask has no switch for its web servers, which ask for no key and run without a dashboard."""

    def start_http_server(self, *_: object, **__: object) -> None:
        pass


class _Scheduler(_WithoutHttp, Scheduler):  # type: ignore[misc]
    pass


class _Nanny(Nanny):  # type: ignore[misc]
    """It makes itself known before it starts, since a cluster that fails to start names none."""

    def __init__(self, *address: str, register: Callable[[Nanny], None], **options: Any) -> None:
        super().__init__(*address, **options)
        register(self)


class _Worker(_WithoutHttp, Worker):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        address_space.economise()
        super().__init__(**options)


@contextmanager
def private_cluster(workers: int, threads: int, settings: Mapping[str, object]) -> Iterator[Client]:
    """The client of `workers` processes with `threads` each, and Dask's defaults but `settings`.

    The keys are in `client.security`. They reach the workers through pipes.
    """
    keys = _new_keys()
    with ExitStack() as stack:
        scratch = stack.enter_context(
            TemporaryDirectory(prefix="rsfdeblend-dask-", ignore_cleanup_errors=True)
        )
        stack.callback(_forget_modules_in, scratch)
        nannies: list[Nanny] = []
        stack.callback(_kill_workers, nannies)
        shared = {"host": "127.0.0.1", "protocol": "tls://", "security": keys}
        shared |= {"local_directory": scratch, "dashboard": False, "port": 0}
        nanny = shared | {
            "register": nannies.append,
            "worker_class": _Worker,
            "nthreads": threads,
            "memory_limit": 0,  # the runner keeps within memory itself, and nothing may be spilt
            "silence_logs": logging.CRITICAL + 1,
        }
        with _CONFIGURING, dask.config.set(_own_settings()), dask.config.set(dict(settings)):
            cluster = SpecCluster(
                {number: {"cls": _Nanny, "options": nanny} for number in range(workers)},
                {"cls": _Scheduler, "options": shared},
                security=keys,
            )
            stack.callback(close, cluster)
            client = Client(cluster, security=keys, set_as_default=False)
            stack.callback(close, client)
        yield client


def close(end: Client | SpecCluster) -> None:
    with suppress(Exception):
        end.close(timeout=_PARTING)


def _new_keys() -> Security:
    try:
        return Security.temporary(
            tls_ciphers=None, tls_min_version=ssl.TLSVersion.TLSv1_3, tls_max_version=None
        )
    except ImportError:
        raise InputError(
            "workers= needs cryptography for its keys; pip install 'rsfdeblend[cluster]'"
        ) from None


def _own_settings() -> dict[str, object]:
    """The user's are meant for other clusters: addresses, keys, preloaded code, time limits."""
    settings = {"distributed": deepcopy(dask.config.merge(*dask.config.defaults)["distributed"])}
    return settings | {key: dask.config.get(key) for key in _USERS_SETTINGS}


def _kill_workers(nannies: list[Nanny]) -> None:
    """One that hangs would hold up the exit. A Python caller may have other children."""
    ours = {nanny.pid for nanny in nannies}
    for child in active_children():
        if child.pid in ours:
            child.kill()


def _forget_modules_in(scratch: str) -> None:
    """Once the folder is gone, anyone may make one of its name."""
    sys.path[:] = [folder for folder in sys.path if not str(folder).startswith(scratch)]
