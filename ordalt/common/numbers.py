"""Turn what users type into exact numbers, or say what is wrong with it."""

import math
import re
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from ordalt.common.kinds import MAX_UNITS, TooLargeError

_HUGE_EXPONENT = re.compile(r"[eE][+-]?[\d_]{4,}")
_WITH_A_COMMA = re.compile(r"[+-]?\d+,\d+ ?%?")


def as_fraction(value: Any, name: str) -> Fraction:
    """Read a number exactly: 0.1 is one tenth, and the float 1/3 is one third."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return Fraction(int(value))
    text = str(value).strip()
    try:
        if _HUGE_EXPONENT.search(text):
            raise ValueError(text)
        number = Fraction(text[:-1]) / 100 if text.endswith("%") else Fraction(text)
        float(number)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise ValueError(
            f"{name} must be a finite number, such as 0.25 or '1/4', but got {text[:40]!r}."
        ) from None
    if isinstance(value, float) and number.denominator > 10**12:
        # Nobody types that many digits: this float is the result of a division.
        simple = number.limit_denominator(10**6)
        if math.isclose(simple, value, rel_tol=1e-15):
            return simple
    return number


def refuse_decimal_commas(typed: str, name: str) -> None:
    """Refuse a list such as "0,25, 0,75", which would be split at every comma."""
    items = re.split(r",\s+|\s,|\n", typed.strip())
    doubtful = [item for item in map(str.strip, items) if _WITH_A_COMMA.fullmatch(item)]
    if len(items) > 1 and doubtful:
        raise ValueError(
            f"In {name}, {doubtful[0]!r} could be one number or two. Write decimals with a point "
            "and thousands with no comma, and put a space after every comma or after none."
        )


def as_whole(value: Any, name: str, *, least: int = 0, most: int = MAX_UNITS) -> int:
    """Read a whole number within limits."""
    if type(value) in (int, np.int64) and least <= value <= most:  # spares a million Fractions
        return int(value)
    number = as_fraction(value, name)
    if number.denominator != 1 or number < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, but got {value}.")
    if number > most:
        raise TooLargeError(f"{name} must be at most {most:,}, but got {value}.")
    return int(number)


def as_share(value: Any, name: str, *, closed: bool = False) -> Fraction:
    """Read a number between 0 and 1; `closed` admits 0 and 1 themselves."""
    number = as_fraction(value, name)
    if not (0 <= number <= 1 if closed else 0 < number < 1):
        where = "from 0 to 1" if closed else "strictly between 0 and 1"
        raise ValueError(f"{name} must lie {where}, but got {value}.")
    return number


def as_allocation(value: Any) -> Fraction:
    """Read the share treated, which may be written as treated:control, such as "2:1"."""
    if str(value).isdecimal() and int(value) > 60 and int(value) % 60:  # YAML's base 60
        raise ValueError(
            f"treated_share must lie strictly between 0 and 1, but got {value}. If you wrote the "
            f"ratio {int(value) // 60}:{int(value) % 60} in YAML, put it in quotes."
        )
    if not (isinstance(value, str) and value.count(":") == 1):
        return as_share(value, "treated_share")
    treated, control = (as_fraction(side, "Each side of a ratio") for side in value.split(":"))
    if min(treated, control) <= 0:
        raise ValueError(f"Both sides of treated:control must be above 0, but got {value}.")
    return treated / (treated + control)


def arm_sizes(n: int, n_treated: Any = None, treated_share: Any = 0.5) -> tuple[int, int]:
    """Split n units into two arms; an odd unit left over goes to control."""
    if n_treated is None:
        n_treated = math.ceil(n * as_allocation(treated_share) - Fraction(1, 2))
    size = as_whole(n_treated, "n_treated")
    if not 0 < size < n:
        raise ValueError(
            f"Treating {size} of {n} units leaves an arm empty; n_treated must be from 1 to n − 1."
        )
    return size, n - size
