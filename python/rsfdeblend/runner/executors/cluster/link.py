"""Questions to a scheduler, none of which waits for ever on one that is gone."""

import asyncio
import pickle
import time
from collections.abc import Awaitable, Callable
from concurrent import futures
from contextlib import suppress
from typing import Any

from distributed import Client, Future
from distributed.comm import connect

from rsfdeblend.errors import InputError
from rsfdeblend.runner.executors.cluster.connecting import connect_timeout
from rsfdeblend.runner.executors.cluster.remote import Order, Reply

_CENSUS_SECONDS = 2.0  # between two counts of the workers, which come and go


class Link:
    """Runs orders with one `payload`. `on_idle` is called while no worker is there."""

    def __init__(self, client: Client, payload: bytes, on_idle: Callable[[], None]) -> None:
        self._client, self._on_idle = client, on_idle
        self._patience = 2 * connect_timeout()
        self._threads: list[int] = []
        self._counted = -float("inf")
        # As a result of Dask's, it crosses the network once per worker, and survives any of them.
        self._payload = self._submit(bytes, payload)

    def threads(self) -> list[int]:
        """Counts the threads of each worker."""
        if time.monotonic() >= self._counted + _CENSUS_SECONDS:
            try:
                census = self._ask(self._census).result(self._patience)
            except (OSError, futures.CancelledError):  # a timeout is an OSError
                raise _lost() from None
            self._threads, self._counted = list(census.values()), time.monotonic()
        return self._threads

    def start(self, order: Order) -> Future:
        """Dask stops a worker that cannot unpickle a call, so nothing in one names this package."""

        def run(payload: bytes, order: bytes) -> Any:  # a nested function is pickled whole
            from rsfdeblend.runner.executors.cluster.remote import fulfil

            return fulfil(payload, pickle.loads(order))

        return self._submit(run, self._payload, pickle.dumps(order))

    def reply(self, started: Future) -> Reply:
        """Raises what Dask does if the order could not be run."""
        fetching = self._ask(started.result)
        while not futures.wait([fetching], _CENSUS_SECONDS).done:
            if not self.threads():
                self._on_idle()
        try:
            reply: Reply = fetching.result()
        except (OSError, futures.CancelledError):
            raise _lost() from None
        started.release()
        return reply

    async def _census(self) -> dict[str, int]:
        """Results skip the scheduler if the first worker can be reached, unless Dask is told."""
        client = self._client
        census: dict[str, int] = await client.nthreads()
        if census and client.direct_to_workers is None:
            client.direct_to_workers = False
            with suppress(OSError):  # a firewall
                comm = await connect(min(census), _CENSUS_SECONDS, **client.connection_args)
                await comm.close()
                client.direct_to_workers = True
        return census

    def _submit(self, function: Callable[..., object], *arguments: object) -> Future:
        self._require_connection()
        return self._client.submit(function, *arguments, pure=False)

    def _ask(self, question: Callable[[], Awaitable[Any]]) -> futures.Future[Any]:
        """On the client's own thread, where its methods are coroutines."""

        async def ask() -> Any:
            return await question()

        self._require_connection()
        return asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise _lost()


def _lost() -> InputError:
    return InputError(
        "lost the connection to the scheduler; the output is not complete, and only a run with "
        "checkpoint= can resume"
    )
