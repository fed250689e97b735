"""Array work on several cores, which NumPy allows by releasing Python's lock."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# More would only queue for the lock between NumPy's calls.
_MOST_THREADS = 4


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The results in order. The calls must share nothing that any of them changes."""
    with ThreadPoolExecutor(min(_MOST_THREADS, cores())) as threads:
        return list(threads.map(function, items))
