"""Upper limits on the size of a job, all well above real use."""

from bayesfish.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_YEARS = 1000
MAX_AGES = 200
MAX_INDICES = 100
MAX_DRAWS = 200_000
MAX_HORIZON = 500
MAX_CATCH_OPTIONS = 1000
MAX_REPLICATES = 100_000
MAX_TUNING_CELLS = 2000


def check_limit(what: str, size: float, limit: int) -> None:
    """Refuse a size past its limit, before any work is spent on it."""
    if size > limit:
        raise InputError(f"Too many {what}: {size:,}, and the limit is {limit:,}. Check for a typing error.")
