"""The ``bayesfish`` command with a stopwatch on each phase. Time goes to the innermost phase that is open."""

import atexit
import importlib._bootstrap
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from benchmarks.measure import report

WATCHED = {
    "bayesfish.inference.compiler.cache": ("_compile", "compile"),
    "bayesfish.bayesian.base.model": ("Model.fit", "sampling"),
    "bayesfish.advice.advise": ("advise", "advice"),
    "bayesfish.checks.check": ("check", "checks"),
    "bayesfish.report.results": ("publish", "report"),
}
seconds: Counter[str] = Counter()
open_phases, since = ["other"], time.perf_counter()


def book() -> None:
    global since
    now = time.perf_counter()
    seconds[open_phases[-1]] += now - since
    since = now


def timed(function: Callable[..., Any], phase: str) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        if threading.current_thread() is not threading.main_thread():
            return function(*arguments, **keywords)
        book()
        open_phases.append(phase)
        try:
            return function(*arguments, **keywords)
        finally:
            book()
            open_phases.pop()

    call.__wrapped__ = function
    return call


def load_and_watch(name: str, importer: Any, load: Any = importlib._bootstrap._find_and_load) -> Any:
    module = load(name, importer)
    if name in WATCHED:
        path, phase = WATCHED.pop(name)
        *owner, function = path.split(".")
        holder = getattr(module, *owner) if owner else module
        setattr(holder, function, timed(getattr(holder, function), phase))
    return module


if __name__ == "__main__":
    importlib._bootstrap._find_and_load = timed(load_and_watch, "import")
    atexit.register(lambda: report(dict(seconds)))
    from bayesfish.cli.main import main

    sys.argv[0] = "bayesfish"
    main()
