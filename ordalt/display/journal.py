"""Numbers as a journal prints them, but never rounded on to the wrong side of a threshold."""

import math

from ordalt.inference.estimates import EffectEstimate

TAILS = {
    "two-sided": "two-sided",
    "greater": "one-sided (treatment better)",
    "less": "one-sided (treatment worse)",
}


def clear_of(value: float, threshold: float, decimals: int) -> str:
    """`value` with as many more decimals as it takes to show which side of `threshold` it is on."""
    if not math.isclose(value, threshold, rel_tol=1e-7):
        while (round(value, decimals) - threshold) * (value - threshold) <= 0:
            decimals += 1
    return f"{value:,.{decimals}f}"


def p(pvalue: float, alpha: float = 0.05) -> str:
    """A p-value."""
    if pvalue < 0.001:
        return "p < 0.001" if alpha >= 0.001 else f"p = {pvalue:.3g}"
    if pvalue > 0.99:
        return "p > 0.99"
    return f"p = {clear_of(pvalue, alpha, 3 if pvalue < 0.1 else 2)}"


def chance(value: float) -> str:
    """A Mann–Whitney effect, or one of its limits."""
    return clear_of(value, 0.5, 3)


def ratio(value: float) -> str:
    """An odds ratio, or one of its limits."""
    if math.isinf(value):
        return "∞"
    return f"{value:.2g}" if value < 0.1 else clear_of(value, 1, 2 if value < 10 else 1)


def limits(estimate: EffectEstimate) -> str:
    """The interval of an effect, with its level."""
    low, high = map(chance, estimate.interval)
    return f"{100 * estimate.confidence:g}% CI {low} to {high}"


def percent(power: float, target: float) -> str:
    """A power, which is never shown as certain."""
    return "over 99.9%" if power > 0.999 else f"{clear_of(100 * power, 100 * target, 1)}%"


def patients(count: int) -> str:
    """So many patients."""
    return f"{count:,} patient{'' if count == 1 else 's'}"
