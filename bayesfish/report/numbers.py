"""Numbers as people read them."""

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


def spell_share(share: float) -> str:
    """A probability as a percentage, with a decimal near the ends, where it decides."""
    if math.isnan(share):
        return ""
    return f"{share:.1%}" if 0 < abs(share) < 0.1 or 0.99 < share < 1 else f"{share:.0%}"
