"""The errors that bayesfish raises on purpose."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator


class BayesfishError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(BayesfishError, ValueError):
    """Data or settings cannot be used. The message gives the place, the cause and the remedy."""


class EstimationError(BayesfishError):
    """A classical method has no meaningful answer for these data. The message says why."""


class ConvergenceError(BayesfishError):
    """A result was asked of a fit that did not converge."""


def unknown_name(what: str, name: object, valid: Iterable[object]) -> InputError:
    """Make the error for a name that is not among the valid ones, suggesting the nearest."""
    choices = list(map(str, valid))
    if not choices:
        return InputError(f"Unknown {what} '{name}'. None is accepted here, so remove it.")
    nearest = max(choices, key=lambda choice: _likeness(str(name), choice))
    return InputError(f"Unknown {what} '{name}'. Did you mean '{nearest}'? Valid: {', '.join(choices)}.")


def check_choice(what: str, name: object, valid: Iterable[object]) -> None:
    """Refuse a name that is not among the valid ones."""
    choices = list(valid)
    if name not in choices:
        raise unknown_name(what, name, choices)


@contextlib.contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the place before the message of any `InputError`, unless that begins with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix(f'{place}: ')}") from None


def _likeness(given: str, choice: str) -> float:
    return difflib.SequenceMatcher(None, given.lower()[:100], choice.lower()).ratio()
