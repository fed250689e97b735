"""Numbers as people read them, in sentences, tables and figures."""

import math


def spell(value: float, *, digits: int = 3, pad: bool = True) -> str:
    """Round to significant digits, with thousands separators. NaN is empty, and `pad` keeps final zeros."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not 1e-4 <= abs(rounded) < 1e15:
        return f"{rounded:g}"
    text = f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"
    return text if pad or "." not in text else text.rstrip("0").rstrip(".")


def amount(value: float, unit: str = "", *, digits: int = 4) -> str:
    """Write a catch or a biomass with its unit."""
    return f"{spell(value, digits=digits, pad=False)} {unit}".strip()


def percent(share: float, *, brief: bool = False) -> str:
    """Write a probability, never rounding a small one to nothing. `brief` has decimals only near the ends."""
    if math.isnan(share):
        return ""
    if 0 < share < 0.0005:
        return "under 0.1%"
    decimals = 0 if brief and abs(share) >= 0.1 and not 0.99 < share < 1 else 1
    return f"{100 * share:z.{decimals}f}".removesuffix(".0") + "%"


def period(first: int, last: int) -> str:
    """Write a span of years."""
    return str(first) if first == last else f"{first}–{last}"
