"""Where jobs run: in this process, in local processes, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing.context import SpawnContext, SpawnProcess
from numbers import Integral
from types import ModuleType

from bayesfish.checks.jobs import fingerprint
from bayesfish.errors import InputError
from bayesfish.inference.threads import cores
from bayesfish.limits import check_limit

_MAX_WORKERS = 1024
# Python's pool can wait on no more processes there.
_MOST_ON_WINDOWS = 61


@contextlib.contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor | None]:
    """Give a pool of `workers` processes, one per core by default, or the Dask cluster at `scheduler`.

    One worker needs no pool, and gives None. Windows gets at most 61.
    """
    if scheduler is not None:
        if workers is not None:
            raise InputError("Give `workers` or `scheduler`, not both: a cluster has its own workers.")
        with _cluster(scheduler) as executor:
            yield executor
        return
    workers = cores() if workers is None else workers
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"`workers` must be a whole number from 1, not {workers!r}.")
    check_limit("workers", workers, _MAX_WORKERS)
    if workers == 1:
        yield None
        return
    size = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    pool = ProcessPoolExecutor(int(size), _Context(), initializer=serve_parent)
    try:
        yield pool
    except KeyboardInterrupt:
        # A job may take minutes, and its result would not be kept.
        for worker in multiprocessing.active_children():
            if isinstance(worker, _Worker):
                worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


class _Worker(SpawnProcess):
    """A fresh interpreter that does not run the user's script again, so the script needs no main guard."""

    def start(self) -> None:
        main = sys.modules["__main__"]
        threads = os.environ.get("OPENBLAS_NUM_THREADS")
        sys.modules["__main__"], os.environ["OPENBLAS_NUM_THREADS"] = ModuleType("__main__"), threads or "1"
        try:
            super().start()
        finally:
            sys.modules["__main__"] = main
            if threads is None:
                del os.environ["OPENBLAS_NUM_THREADS"]


class _Context(SpawnContext):
    Process = _Worker


def serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""

    def follow() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A Dask cluster needs its extra. Install it with: pip install 'bayesfish[dask]'"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None
    with client:
        found = set(map(str, client.run(fingerprint, on_error="return").values()))
        if not found:
            raise InputError(f"The cluster at '{address}' has no workers. Start some with `dask worker`.")
        if found != {fingerprint()}:
            raise InputError(
                f"The workers at '{address}' do not all run this bayesfish with these libraries, so their "
                "results would differ. Install the same versions on them."
            )
        yield client.get_executor(pure=False)
