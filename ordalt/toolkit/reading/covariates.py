"""List the patients one by one with their covariates, and refuse a column that cannot be one."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ordalt.common.kinds import TooLargeError
from ordalt.common.texts import key_of, number_of, quoted
from ordalt.outcomes.reading import BEYOND_CHANCE, Covariates
from ordalt.toolkit.reading.cells import MISSING, is_identifier, stray_codes
from ordalt.toolkit.reading.columns import Column
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import not_a_covariate
from ordalt.toolkit.reading.rows import chance_all_differ
from ordalt.toolkit.reading.tally import Tally

MAX_WITH_COVARIATES = 10**6

_MOST_CODES = 11  # a labelled column with more numbers than a 0-10 scale holds amounts
_SURE_CODES = {"999", "9999", "99999", "-99", "-999", "-9999"}
_FEWEST_NAMES = 8  # fewer patients may all differ in anything


def list_patients(tally: Tally, groups: pd.DataFrame, scale: Sequence[str]) -> Covariates:
    """Every patient of these groups, which say how many of theirs were `treated`."""
    if groups.patients.sum() > MAX_WITH_COVARIATES:
        raise TooLargeError(
            f"With covariates (--covariate) the limit is {MAX_WITH_COVARIATES:,} patients. "
            "Leave them out, or group them and name them in strata (--strata)."
        )
    grid, places = tally.grid, {key_of(level): place for place, level in enumerate(scale)}
    people = groups.take(np.arange(len(groups)).repeat(list(groups.patients)))
    treated = people.treated.to_numpy(bool)
    outcome = np.array([places.get(key, -1) for key in people.outcome], np.int64)
    gaps = MISSING | {key for key in tally.absent if number_of(key) is None}
    values = {}
    for column in tally.covariates:
        name = grid.header[grid.place(column.name)]
        keys = column.keys[people.index].reset_index(drop=True)
        cells = _values(
            column,
            keys,
            gaps | _labelled_gaps(column, keys, tally),
            key_of(name) in grid.sheet.orders,
        )
        for role, other in (("the arm", treated), ("the outcome", outcome)):
            if _is_copy(cells[outcome >= 0], other[outcome >= 0]):
                raise not_a_covariate(name, f"a copy of {role}")
        if is_identifier(key_of(name)) or _names_patients(cells.dropna()):
            raise not_a_covariate(name, "an identifier, with a value for each patient")
        if cells.dtype == float:
            cells = _without_codes(name, cells, tally)
        values[name] = cells
    return Covariates(treated, outcome, people.stratum.to_numpy(object), pd.DataFrame(values))


def _labelled_gaps(column: Column, keys: pd.Series, tally: Tally) -> set[str]:
    """The labels of the codes that are listed in `missing` and stand apart here too."""
    codes = {key_of(label): code for code, label in column.labels.items()}
    numbers = (number_of(codes.get(key, key)) for key in keys.unique() if codes)
    strays = stray_codes(float(number) for number in numbers if number is not None)
    listed = set(map(key_of, strays)) & tally.request.missing_keys
    return {key for key, code in codes.items() if key_of(code) in listed}


def _values(column: Column, keys: pd.Series, gaps: frozenset[str], categorical: bool) -> pd.Series:
    """Numbers if the column holds them, and otherwise the categories' names."""
    texts = {key: column.texts[key] for key in keys.unique() if key not in gaps}
    numbers = {key: float(key) for key in texts if number_of(key) is not None}
    words = [text for key, text in texts.items() if key not in numbers]
    coded = len(numbers) <= _MOST_CODES and not texts.keys().isdisjoint(
        column.keys_of(column.labels.values())
    )
    amounts = [key for key in texts if key in numbers or _is_amount(key)]
    mostly_numbers = (
        len(amounts) > len(texts) / 2 or keys.isin(amounts).sum() >= keys.isin(texts).sum() / 2
    )
    if categorical or coded or not mostly_numbers:
        column.refuse_slips(texts)
        return pd.Series([texts.get(key) for key in keys], dtype=object)
    column.refuse_thousands(numbers)
    if words:
        raise ValueError(
            f"The covariate {column.name!r} holds numbers, but also {quoted(words, 1)}. Write "
            "them with digits and a decimal point alone, and list a code for no answer under "
            "missing (--missing). To have the values taken as categories, write them all as words."
        )
    return keys.map(numbers).astype(float)


def _without_codes(name: str, cells: pd.Series, tally: Tally) -> pd.Series:
    """A number listed in `missing` is a gap if it stands apart here too; an age may well be 77."""
    listed = tally.absent | tally.request.missing_keys
    numbers = cells.dropna().unique().tolist()
    strays = stray_codes(numbers)
    if codes := [key_of(n) for n in strays if key_of(n) in _SURE_CODES - listed]:
        raise stop(
            f"In the covariate {name!r}, {quoted(codes)} stands apart, like a code for no answer. "
            "If it is a real value, adjust for a copy of the column in other units.",
            {"If it is such a code": {"missing": [*tally.request.missing, *codes]}},
        )
    gaps = [number for number in strays if key_of(number) in listed]
    if gaps or listed & set(map(key_of, numbers)):
        taken = "as gaps, where they stand apart" if gaps else "as numbers like any other"
        tally.notes.append(f"In the covariate {name!r}, the codes in missing were taken {taken}.")
    return cells.mask(cells.isin(gaps))


def _is_amount(key: str) -> bool:
    """Whether it is a number but for separators, a per cent sign or a currency's sign."""
    bare = "".join(letter for letter in key if unicodedata.category(letter) != "Sc")
    return bool(re.fullmatch(r"[-+ ]*[.,]?\d[\d .,']*%?", bare))


def _is_copy(cells: pd.Series, other: np.ndarray) -> bool:
    """Whether two columns sort the patients into the same groups, but for some gaps."""
    filled = cells.notna().to_numpy()
    groups = pd.factorize(other[filled])[0]
    is_same = np.array_equal(pd.factorize(cells[filled])[0], groups)
    return is_same and groups.any() and filled.mean() > 0.5


def _names_patients(cells: pd.Series) -> bool:
    """Whether all differ, as words, or as whole numbers packed more closely than ages could be."""
    if len(cells) < _FEWEST_NAMES or not cells.is_unique:
        return False
    if cells.dtype == object:
        return True
    steps = np.diff(np.sort(cells))
    # Numbering may start afresh at each site, as in 101, 102, 201.
    in_runs = np.sum(steps != 1) <= len(cells) // 10
    packed = chance_all_differ(len(cells), steps.sum() + 1) < BEYOND_CHANCE
    return bool((cells % 1 == 0).all() and (in_runs or packed))
