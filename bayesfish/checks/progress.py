"""A line that shows how far a long run has come."""

import sys
import time

# A log gets a line so many seconds apart, where a terminal has one line that changes.
_LOG_SECONDS = 10


class Progress:
    """Counts up to `total` jobs, of which `kept` were done in an earlier run."""

    def __init__(self, label: str, total: int, kept: int) -> None:
        self._label, self._total, self._kept, self._done = f"{label}: " * bool(label), total, kept, kept
        self._started = self._logged = time.monotonic()
        if kept:
            print(f"{self._label}{kept} of {total} kept from an earlier run", file=sys.stderr, flush=True)

    def advance(self) -> None:
        """Count a job, and show the time left at the pace so far."""
        self._done, now = self._done + 1, time.monotonic()
        left = (now - self._started) / (self._done - self._kept) * (self._total - self._done)
        text = f"{self._label}{self._done} of {self._total} done" + f", about {_duration(left)} left" * bool(
            left
        )
        if sys.stderr.isatty():
            print(f"\r{text:<{len(self._label) + 50}}", end="" if left else "\n", file=sys.stderr, flush=True)
        elif not left or now - self._logged >= _LOG_SECONDS or self._done == self._kept + 1:
            print(text, file=sys.stderr, flush=True)
            self._logged = now


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
