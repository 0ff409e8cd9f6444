"""Costs, times and chances in words, the same wherever they are shown."""

import math


def amount(x: float) -> str:
    """A cost or a time: two decimals at most, but three significant digits at least."""
    if x == 0:
        return "0"
    if not 1e-6 <= abs(x) < 1e15:
        return f"{x:.3g}"
    decimals = max(2, 2 - math.floor(math.log10(abs(x))))
    text = f"{x:,.{decimals}f}"
    return text.rstrip("0").rstrip(".")


def percent(capability: float, risk: float | None = None) -> str:
    """A chance as a percentage, with the digits that it takes to tell it from 0% and from 100%.

    ``risk`` is the chance of the opposite, for where ``1 - capability`` has lost it to rounding.
    """
    risk = 1 - capability if risk is None else risk
    rarer = min(capability, risk)
    if rarer <= 0:
        return "100%" if risk <= 0 else "0%"
    if capability < 1e-6:
        return "<0.0001%"
    if risk < 1e-11:
        return ">99.999999999%"
    decimals = max(2, -1 - math.floor(math.log10(rarer) + 1e-9))
    return f"{100 * capability:.{decimals}f}%"


def rounded_up(needed: float) -> float:
    """An amount that would do, rounded up so that it still does as ``amount`` prints it."""
    digits = max(2, 2 - math.floor(math.log10(needed))) if needed > 0 else 0
    return math.ceil(needed * 10**digits * (1 - 1e-11)) / 10**digits


def about(estimate: float) -> float:
    """An expected cost, without decimals from 100 on."""
    return round(estimate) if abs(estimate) >= 100 else round(estimate, 9)


def within_error(mean: float, error: float | None) -> float:
    """A mean without the digits beyond the second of its standard error, which say nothing."""
    return round(mean, 1 - math.floor(math.log10(error))) if error else mean


def digits(number: float, significant: int) -> str:
    """With no thousands separator, so that it can be pasted into any table."""
    return repr(float(f"{number:.{significant}g}")).removesuffix(".0")


def counted(number: int, noun: str) -> str:
    """So many of a thing whose plural ends in s."""
    return f"{number:,} {noun}{'s' * bool(number != 1)}"
