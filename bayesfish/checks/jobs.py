"""Runs many independent jobs, and keeps each result so that interrupted work resumes.

A result is filed under a digest of all that made it: the function, its arguments, the source of bayesfish and
the versions of its libraries. Changed work therefore never meets an old result.
"""

import functools
import hashlib
import inspect
import json
import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from importlib.metadata import version
from pathlib import Path
from typing import Any

import bayesfish
from bayesfish.checks.progress import Progress
from bayesfish.classical.estimate import Failure
from bayesfish.errors import BayesfishError, InputError
from bayesfish.inference.codec import decode, encode
from bayesfish.inference.files import replacing

Job = Mapping[str, Any]

# A user's class or function is saved as module:name, and our classes by a bare name.
_FOREIGN_CODE = re.compile(r'"type": "(?:function", "name|object", "class)": "(?!bayesfish\.)([^"]*:[^"]*)"')
# The threads of a Dask worker share one compiler and one standard output.
_ONE_AT_A_TIME = threading.RLock()


def run_jobs(
    function: Callable[..., Any],
    jobs: Sequence[Job],
    executor: Executor | None = None,
    folder: Path | None = None,
    *,
    still_holds: Callable[[Job, Any], bool] = lambda _job, _result: True,
    progress: bool | None = None,
    keys: Sequence[Job | None] | None = None,
    label: str = "",
) -> list[Any]:
    """Return ``function(**job)`` for each job, in order, or a `Failure` where it raised an error.

    Results are kept in `folder`, and used again if `still_holds`. A `Failure` is not kept, since its cause
    may be the machine. Jobs that hold code which a worker could not import run in this process.
    Large jobs may be filed under `keys` that stand for them, of which None means not to keep the result.
    `label` names the work in the line that shows its progress.
    """
    paths = [_path(folder, function, key) if folder and key else None for key in keys or jobs]
    kept = {number: _read(path) for number, path in enumerate(paths)}
    results = {n: result for n, result in kept.items() if result is not None and still_holds(jobs[n], result)}
    waiting = {number: job for number, job in enumerate(jobs) if number not in results}
    shown = (sys.stderr.isatty() if progress is None else progress) and Progress(
        label, len(jobs), len(results)
    )
    for number, result in _finish(function, waiting, executor):
        results[number], path = result, paths[number]
        if path and not isinstance(result, Failure):
            _write(path, result)
        if shown:
            shown.advance()
    return [results[number] for number in range(len(jobs))]


@functools.cache
def fingerprint() -> str:
    """A digest of the source of bayesfish and the versions of the libraries that give its numbers."""
    sources = [path.read_text("utf-8") for path in sorted(Path(bayesfish.__file__).parent.rglob("*.py"))]
    libraries = [version(name) for name in ("pymc", "pytensor", "nutpie", "numpy", "scipy")]
    return hashlib.sha256(repr([sources, libraries]).encode()).hexdigest()


def _finish(
    function: Callable[..., Any], jobs: Mapping[int, Job], executor: Executor | None
) -> Iterator[tuple[int, Any]]:
    futures = {}
    try:
        staying = {number: job for number, job in jobs.items() if executor is None or not _can_travel(job)}
        for number, job in jobs.items():
            if executor and number not in staying:
                futures[executor.submit(_attempt, function, job)] = number
        yield from ((number, _attempt(function, job)) for number, job in staying.items())
        yield from ((futures[future], _outcome(future)) for future in as_completed(futures))
    except BrokenExecutor:
        raise BayesfishError(
            "A worker ended abruptly, perhaps for lack of memory. Run again with fewer workers; what was "
            "finished and kept is not repeated."
        ) from None
    finally:
        for future in futures:
            future.cancel()


def _outcome(future: Future[Any]) -> Any:
    error = future.exception()
    # By name, since Dask is optional. It has tried the job on several workers, and the cluster goes on.
    if type(error).__name__ == "KilledWorker":
        return Failure("Each worker that took this job ended abruptly, perhaps for lack of memory.")
    return future.result()


def _attempt(function: Callable[..., Any], job: Job) -> Any:
    try:
        with _ONE_AT_A_TIME:
            return function(**job)
    except Exception as error:  # one odd job must not end the rest
        return Failure(f"{type(error).__name__}: {error}")


def _can_travel(job: Job) -> bool:
    try:
        return b"__main__" not in pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _path(folder: Path, function: Callable[..., Any], job: Job) -> Path:
    arguments = json.dumps(encode(job))
    if foreign := _FOREIGN_CODE.search(arguments):
        raise InputError(
            f"The model uses your own code ({foreign[1]}), in which a change could not be noticed, so its "
            "results cannot be kept. Leave out `folder`."
        )
    described = [fingerprint(), _module_source(function), function.__name__, arguments]
    return folder / f"{hashlib.sha256(repr(described).encode()).hexdigest()[:32]}.json"


@functools.cache
def _module_source(function: Callable[..., Any]) -> str:
    return Path(inspect.getfile(function)).read_text("utf-8")


def _read(path: Path | None) -> Any:
    try:
        return path and decode(json.loads(path.read_bytes())["result"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _write(path: Path, result: Any) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_text(json.dumps({"result": encode(result)}), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{path.parent}: results cannot be kept here ({error.strerror}). Choose another folder."
        ) from error
