"""What a cell of a trial's file may be: a missing value, a total, a patient's ID or a count."""

import re
from typing import Any

from ordalt.common.texts import key_of, number_of, quoted, text_of

MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "missing"])
SURE_COUNTS = ("count", "counts", "freq", "frequency", "_freq")
MAYBE_COUNTS = ("n", "patients")  # these also head columns that number the patients

_TOTAL = re.compile(r"((grand |sub)?totals?\b.*|sum|all|overall|summe|gesamt|totaal|totale)")
_IDENTIFIER = re.compile(
    r"(u?subj(ect)?|pat(ient)?|participant|respondent|record)[ _.]?(id|no|number)|p?id"
    r"|subj(ect)?|patient|participant|respondent"
)


def is_total(key: str) -> bool:
    """Whether a key looks like the label of a totals row or column."""
    return bool(_TOTAL.fullmatch(key))


def is_identifier(key: str) -> bool:
    """Whether a key is a usual name for the column that identifies patients."""
    return bool(_IDENTIFIER.fullmatch(key))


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
    return int(number)
