"""Calling one function with many arguments, in local processes or on a Dask cluster."""

import logging
import multiprocessing
import queue
import signal
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any, TypeVar

from gridbar.controller import InputError, ToolError
from gridbar.controller.support.interrupts import interrupts_held

CONNECT_SECONDS = 10
POLL_SECONDS = 1.0
PATIENCE_SECONDS = 30.0  # for a silent scheduler to answer, and for a worker to come back

Result = TypeVar("Result")
Calls = Sequence[tuple[Any, ...]]
_log = logging.getLogger(__name__)


def in_processes(function: Callable[..., Result], calls: Calls, jobs: int) -> Generator[Result, None, None]:
    """Each call's result as it finishes. Closing the generator ends the workers."""
    others = set(multiprocessing.active_children())
    # Spawned, since a fork would copy the progress bar's thread in mid-stride. Ctrl-C is the parent's to handle.
    context, ignore_ctrl_c = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(jobs, context, signal.signal, ignore_ctrl_c) as pool:
        try:
            with interrupts_held():  # a submission may start a worker
                # The pool watches a new worker only from the next submission on, and would miss the last one's death.
                for _ in range(jobs):
                    pool.submit(int)
                futures = [pool.submit(function, *call) for call in calls]
            for future in as_completed(futures):
                yield future.result()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()  # or leaving the block would wait for every run
            if isinstance(error, BrokenProcessPool):
                raise ToolError("a worker process died, perhaps for want of memory; try fewer --jobs") from error
            raise


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError("--scheduler needs Dask; run pip install 'gridbar[dask]', or use --jobs") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}; write it as tcp://HOST:PORT") from None
    except OSError:
        raise ToolError(f"no Dask scheduler answers at {address}; start one, or use --jobs") from None
    # Dask logs a traceback for each call that a lost connection breaks, and one message says it all.
    dask_log = logging.getLogger("distributed.client")
    was_disabled, dask_log.disabled = dask_log.disabled, True
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)
        dask_log.disabled = was_disabled


class _Cluster:
    """Dask waits for ever for a worker, so this looks at the cluster whenever no result comes."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._empty_since: float | None = None

    def _lost(self) -> ToolError:
        return ToolError(f"lost the Dask scheduler at {self._address}")

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has several for a closed client, the plain Exception among them
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise self._lost() from error
            raise

    def _has_workers(self) -> bool:
        if self._client.status != "running":
            raise self._lost()
        with self._talking():
            return bool(self._client.nthreads(callback_timeout=PATIENCE_SECONDS))

    def await_workers(self) -> None:
        if not self._has_workers():
            _log.warning("Waiting for a worker to join %s", self._address)
        while not self._has_workers():
            time.sleep(POLL_SECONDS)
        with self._talking():
            versions = self._client.run(version, "gridbar", on_error="return")
        for worker, found in versions.items():
            if found != version("gridbar"):
                has = "no gridbar" if isinstance(found, Exception) else f"gridbar {found}"
                raise ToolError(f"the worker {worker} has {has}; install gridbar {version('gridbar')} there")

    def _check_workers(self) -> None:
        if self._has_workers():
            self._empty_since = None
        elif self._empty_since is None:
            _log.warning("The last worker has left %s; waiting %g s for another", self._address, PATIENCE_SECONDS)
            self._empty_since = time.monotonic()
        elif time.monotonic() - self._empty_since > PATIENCE_SECONDS:
            raise ToolError(f"the last worker left {self._address}, and none came in {PATIENCE_SECONDS:g} s")

    def _raise_failure(self, future: Any) -> None:
        from distributed import KilledWorker

        with self._talking():
            error = future.exception(timeout=PATIENCE_SECONDS)
        if isinstance(error, KilledWorker):
            raise ToolError(f"a run killed the workers of {self._address}, perhaps for want of memory") from error
        raise error

    def results(self, function: Callable[..., Result], calls: Calls) -> Iterator[Result]:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        with self._talking():
            futures = [self._client.submit(function, *call, pure=False) for call in calls]
            for future in futures:
                future.add_done_callback(finished.put)
        left = len(futures)
        while left:
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                self._check_workers()
                continue
            if future.status == "error":
                self._raise_failure(future)
            with self._talking():
                fetched = []
                with suppress(TimeoutError):  # the worker that held the result has left
                    fetched.append(future.result(timeout=10 * POLL_SECONDS))
            if not fetched:
                finished.put(future)
                self._check_workers()
            left -= len(fetched)
            yield from fetched


def on_cluster(function: Callable[..., Result], calls: Calls, address: str) -> Generator[Result, None, None]:
    """The same on the Dask cluster at `address`. Losing its scheduler or all its workers raises `ToolError`."""
    with _connected(address) as client:
        cluster = _Cluster(client, address)
        cluster.await_workers()
        yield from cluster.results(function, calls)
