"""Numbers as the advice writes them."""

import math


def amount(value: float, unit: str = "") -> str:
    """Write a catch or biomass with four significant digits, never in exponent form."""
    decimals = 3 - math.floor(math.log10(abs(value))) if value else 0
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return f"{text.rstrip('0').rstrip('.') if '.' in text else text} {unit}".strip()


def percent(share: float) -> str:
    """Write a probability, without rounding a small one to nothing."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def period(first: int, last: int) -> str:
    """Write a span of years."""
    return str(first) if first == last else f"{first}–{last}"
