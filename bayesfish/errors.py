"""The errors that bayesfish raises on purpose."""

import difflib
from collections.abc import Iterable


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
    choices = {str(choice).lower(): str(choice) for choice in valid}
    if not choices:
        return InputError(f"Unknown {what} '{name}'. None is accepted here, so remove it.")
    (nearest,) = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0)
    return InputError(
        f"Unknown {what} '{name}'. Did you mean '{choices[nearest]}'? Valid: {', '.join(choices.values())}."
    )


def check_choice(what: str, name: object, valid: Iterable[object]) -> None:
    """Refuse a name that is not among the valid ones."""
    choices = list(valid)
    if name not in choices:
        raise unknown_name(what, name, choices)
