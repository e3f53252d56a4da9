"""Every way in which we write a number. None is rounded on to the wrong side of a threshold."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

TAILS = {
    "two-sided": "two-sided",
    "greater": "one-sided (treatment better)",
    "less": "one-sided (treatment worse)",
}


def tail(alternative: str, direction: int = 1) -> str:
    """A test's tail. One whose statistic has no direction cannot say which arm is better."""
    if direction or alternative == "two-sided":
        return TAILS[alternative]
    return f"one-sided ({'upper' if alternative == 'greater' else 'lower'} tail)"


def format_number(value: Any) -> str:
    """A short form for a table cell: simple fractions as such, the rest to four decimals."""
    if value is None or value is pd.NA:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Fraction) and value.denominator <= 1000:
        return str(value)
    if not isinstance(value, float | np.floating | Fraction):
        return str(value)
    number = float(value)
    if np.isnan(number):
        return "–"
    if abs(number) < 1e-4:
        return f"{number:.2e}" if number else "0"
    if 0.9999 < number < 1:  # a power is not shown as 1 unless it is 1
        return f"{number:.6f}" if number < 0.999999 else "> 0.999999"
    return f"{number:.4f}"


def clear_of(value: float, threshold: float, decimals: int) -> str:
    """`value` with as many more decimals as it takes to show which side of `threshold` it is on."""
    if not math.isclose(value, threshold, rel_tol=1e-7, abs_tol=1e-9):
        while (round(value, decimals) - threshold) * (value - threshold) <= 0:
            decimals += 1
    return f"{value:,.{decimals}f}"


def p(pvalue: float, alpha: float = 0.05) -> str:
    """A p-value as a journal prints it."""
    if pvalue < 0.001:
        return "p < 0.001" if alpha >= 0.001 else f"p = {pvalue:.3g}"
    if pvalue > 0.99:
        return "p > 0.99"
    return f"p = {clear_of(pvalue, alpha, 3 if pvalue < 0.1 else 2)}"


def p_words(pvalue: float) -> str:
    """A p-value in full, to compare with other software."""
    if 0.9999 < pvalue < 1:
        return "p > 0.9999"
    return "p < 1e-307" if pvalue < 1e-307 else f"p = {pvalue:.5g}"


def chance(value: float) -> str:
    """A Mann–Whitney effect, or one of its limits."""
    return clear_of(value, 0.5, 3)


def ratio(value: float, threshold: float = 1) -> str:
    """An odds ratio, or one of its limits."""
    if math.isinf(value):
        return "∞"
    if value < 0.1 <= threshold:
        return f"{value:.2g}"
    return clear_of(value, threshold, 2 if value < 10 else 1)


def signed(value: float) -> str:
    """Cliff's delta, or one of its limits."""
    return clear_of(value, 0, 3).replace("-", "−")


def points(difference: float) -> str:
    """Percentage points, never rounded to 0 unless they are 0."""
    return clear_of(round(100 * difference, 4) + 0, 0, 1).replace("-", "−")


def bracketed(value: float, interval: tuple[float, float], show: Any = ratio) -> str:
    """An estimate and its limits, for a table or a plot."""
    if math.isnan(value):
        return "not estimable"
    ends = "no interval" if math.isnan(interval[0]) else " to ".join(map(show, interval))
    return f"{show(value)} ({ends})"


def limits(interval: tuple[float, float], confidence: float, show: Any = chance) -> str:
    """An interval with its level; `show` writes each limit."""
    if math.isnan(interval[0]):
        return "no interval"
    return f"{100 * confidence:g}% CI {show(interval[0])} to {show(interval[1])}"


def percent(share: float, target: float) -> str:
    """A power, which is never shown as certain."""
    return "over 99.9%" if share > 0.999 else f"{clear_of(100 * share, 100 * target, 1)}%"


def power(value: float, standard_error: float, target: float) -> str:
    """A power, and how it was found."""
    points = f"{100 * standard_error:.1g}"
    how = f"simulated, standard error {points} points" if standard_error else "exact"
    return f"{percent(value, target)} ({how})"


def patients(count: int) -> str:
    """So many patients."""
    return f"{count:,} patient{'' if count == 1 else 's'}"


def shortened(texts: Sequence[str], width: int) -> list[str]:
    """Texts cut to `width` letters. Those that begin alike keep the part that tells them apart."""

    def short(text: str) -> str:
        if len(text) <= width:
            return text
        others = (other for other in texts if other != text)
        shared = max((_shared_start(text, other) for other in others), default=0)
        if shared < width - 1:
            return f"{text[: width - 1]}…"
        head = width // 3
        room = width - head - 2
        # The rest starts a little before the first difference, and is cut only if it must be.
        start = max(head, min(shared - room // 2, len(text) - room - 1))
        rest = text[start:] if len(text) - start <= room + 1 else f"{text[start : start + room]}…"
        return f"{text[:head]}…{rest}"

    cut = [short(text) for text in texts]
    return cut if len(set(cut)) == len(set(texts)) else list(texts)


def _shared_start(first: str, second: str) -> int:
    differences = (i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differences, min(len(first), len(second)))
