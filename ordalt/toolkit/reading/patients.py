"""With a column that names the patient, give each one a single row, an arm and a stratum."""

from typing import Any

import pandas as pd

from ordalt.common.texts import key_of, quoted, text_of
from ordalt.toolkit.reading.cells import MISSING
from ordalt.toolkit.reading.columns import Column
from ordalt.toolkit.reading.tally import Tally


def enter_patients(tally: Tally, arm: Column, outcome: Column) -> None:
    """Fill in each patient's rows from their others, and then filter and enter them."""
    request, place = tally.request, tally.grid.place(tally.request.id)
    title, names = tally.grid.header[place], tally.grid.cells[place].map(_name)
    names = names.mask(names.str.lower().isin(MISSING))
    switched = (_known(arm).groupby(names).nunique() > 1).sum()
    needed = set(map(key_of, [request.arm, *request.strata]))
    lasting, unsure = needed | set(map(key_of, request.covariates)), {}
    for column in [arm, *tally.strata, *tally.covariates, *tally.filters]:
        if key_of(column.name) in lasting:
            known = _known(column)
            kinds = known.groupby(names).transform("nunique").where(known.isna())
            if key_of(column.name) in needed:  # a covariate may stay unknown
                unsure[column.name] = kinds > 1
            is_filled = (kinds == 1) | unsure.get(column.name, False)
            column.keys = column.keys.mask(is_filled, known.groupby(names).transform("first"))
    tally.filter_rows()
    tally.enter(arm, outcome)

    if (tally.kept & names.isna() & (_known(arm).notna() | _known(outcome).notna())).any():
        raise ValueError(
            f"Some rows have an arm or an outcome but nothing in {title!r}. Fill it in on "
            "every row (merged cells leave it blank), or choose another id (--id COL)."
        )
    kept = names[tally.kept].dropna()
    for name in kept[kept.duplicated(keep=False)]:
        rows = kept.index[kept == name]
        raise ValueError(
            f"The patient {quoted([name])} in {title!r} has {len(rows):,} rows, but id (--id COL) "
            f"allows one. {_remedy(tally, rows)} If they are different patients, put count=False "
            "(--no-count) for id."
        )
    for column_name, is_unsure in unsure.items():
        for name in names[is_unsure & tally.kept]:
            raise ValueError(
                f"The patient {quoted([name])} in {title!r} has no {column_name!r} on the row "
                "kept, and the other rows disagree. Correct them, or choose another id (--id COL)."
            )
    gone = pd.DataFrame({"arm": arm.keys, "outcome": "", "patients": 1, "stratum": tally.stratum})
    tally.no_row = gone[names.notna() & ~names.duplicated() & ~names.isin(kept)]
    if switched:
        tally.notes.append(
            f"The arm changes between rows for {switched:,} of the patients in {title!r}, as in a "
            "crossover. Each was counted in the arm of the row kept, or else in their first."
        )


def _known(column: Column) -> pd.Series:
    return column.keys.mask(column.keys.isin(MISSING))


def _name(cell: Any) -> str:
    name = cell.strip().upper() if type(cell) is str else text_of(cell)
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def _remedy(tally: Tally, rows: pd.Index) -> str:
    """What to do about one patient's rows, by the columns in which they differ."""
    grid, request = tally.grid, tally.request
    if _known(tally.arm)[rows].nunique() > 1:
        return (
            "For a crossover, name the column in strata (--strata) instead, or keep one "
            "period with where (--where COL=VALUE)."
        )
    kinds = grid.cells.loc[rows].map(text_of).nunique().sort_values(ascending=False, kind="stable")
    kinds = kinds.drop([grid.place(request.id), grid.place(request.outcome)])
    if telling := [grid.header[place] for place in kinds.index[kinds > 1]]:
        return (
            f"They differ in {quoted(telling, 8)}; keep one visit and one measure with where "
            "(--where COL=VALUE)."
        )
    return "No other column tells them apart, so delete the extra rows."
