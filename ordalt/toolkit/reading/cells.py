"""What a cell of a trial's file may be: no answer, a code for it, a total, an ID or a count."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ordalt.common.kinds import MAX_CATEGORIES, TooLargeError
from ordalt.common.numbers import as_whole
from ordalt.common.texts import key_of, number_of, quoted, text_of

MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "missing"])
SURE_COUNTS = ("count", "counts", "freq", "frequency", "_freq")
MAYBE_COUNTS = ("n", "patients")  # these also head columns that number the patients

_CODE = re.compile(r"-?(666+|77+|88+|9+[6-9])(\.9+)?|-[789]")  # the usual ones for no answer
_TOTAL = re.compile(r"((grand |sub)?totals?\b.*|sum|all|overall|summe|gesamt|totaal|totale)")
_IDENTIFIER = re.compile(
    r"(u?subj(ect)?|pat(ient)?|participant|respondent|record)[ _.]?(id|no|number)|p?id"
    r"|subj(ect)?|patient|participant|respondent"
)


def is_total(key: str) -> bool:
    """Whether a key looks like the label of a totals row or column."""
    return bool(_TOTAL.fullmatch(key))


def refuse_totals(seen: Mapping[str, str], declared: Iterable[Any] = ()) -> None:
    """Name a totals row before it can be counted as patients."""
    allowed = {key_of(name) for name in declared}
    if totals := [text for key, text in seen.items() if is_total(key) and key not in allowed]:
        raise ValueError(
            f"{quoted(totals)} looks like a totals row, which would count patients twice. "
            "Delete that row, or rename it if it is a real group."
        )


def refuse_many(name: Any, keys: Iterable[str], spare: int = 0) -> None:
    """Refuse a column with too many values to be the arm or the outcome."""
    if len(set(keys) - MISSING) > MAX_CATEGORIES + spare:
        raise TooLargeError(
            f"The column {name!r} has more than {MAX_CATEGORIES} distinct values, too many for a "
            "scale or for arms. Check that it is the right column, group its values, or keep the "
            "rows of one measure with where (--where COL=VALUE)."
        )


def stray_codes(numbers: Iterable[float]) -> list[float]:
    """The numbers that stand apart from the rest, as 999 does beside 0 to 100, or 9 beside 1 to 5.

    A low number that is not negative never does: many scales have their own for death.
    """
    values = sorted(numbers)
    codes = [value for value in values if _CODE.fullmatch(f"{value:.15g}")]
    scale = [value for value in values if value not in codes]
    if not scale:
        return codes[1:] if codes and codes[-1] > 5 * abs(codes[0]) else []
    low, high = scale[0], scale[-1]
    step = math.gcd(*map(int, scale)) if len(scale) >= 5 else 1
    strays = [code for code in codes if step >= 5 and code % step]
    strays += [code for code in codes if code < min(0, low) and (low >= -5 or code < 3 * low)]
    if low == -1 and high >= 3:
        strays.append(low)
    if low == -2 and high >= 4 and 0 not in scale:  # a survey's codes, below a scale from 1
        strays += [value for value in scale if value < 0]
    if len(scale) > 2 and low < 0 and scale[1] - low > 3 * (high - scale[1] + 1):
        strays.append(low)
    rest = [value for value in values if value not in strays]
    for place in range(max(1, len(rest) - len(codes) - 3), len(rest)):
        above, gap, span = rest[place:], rest[place] - rest[place - 1], rest[place - 1] - rest[0]
        is_far = (
            place > 1 and len({*above} - {*codes}) <= 1 and gap > 3 * span * place / (place - 1)
        )
        is_usual = set(above) <= set(codes) and gap > max(15, span / 2)
        # 8 and 9 are ordinary scores, unless they trail well behind a short or unbroken run.
        digits = {7, 8, 9} if above[:3] == [7, 8, 9] else {8, 9}
        trails = set(above) <= {*digits, *codes} and place > 1 and gap >= 3 and above[0] < 10
        if is_far or is_usual or (trails and (span == place - 1 or gap >= span)):
            return sorted({*strays, *above})
    return sorted(set(strays))


def is_identifier(key: str) -> bool:
    """Whether a key is a usual name for the column that identifies patients."""
    return bool(_IDENTIFIER.fullmatch(key))


def natural(text: str) -> list[Any]:
    """Sorts site 2 before site 10, and plain numbers by their value."""
    if (number := number_of(key_of(text))) is not None:
        return ["", float(number), ""]
    return [float(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", text))]


def count_of(cell: Any, place: str) -> int:
    """Read a number of patients; `place` says where, for the error."""
    text = text_of(cell)
    if isinstance(cell, str) and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise ValueError(
            f"The count {text!r} in {place} is ambiguous: its mark may be a decimal point or a "
            "thousands separator. Write it with digits alone."
        )
    if re.fullmatch(r"\d{1,3}([ '’]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    number = number_of(key_of(text))
    if number is None or number < 0 or number != number.to_integral_value():
        raise ValueError(
            f"The count in {place} is {quoted([text]) if text else 'blank'}, but must be a whole "
            "number of patients. Write 0 for none."
        )
    return as_whole(int(number), f"The count in {place}")
