"""Count the patients in a table with a row for each arm, or a column for each."""

from dataclasses import replace

import pandas as pd

from ordalt.common.texts import key_of, number_of, quoted, text_of
from ordalt.toolkit.reading.cells import count_of, is_total, natural
from ordalt.toolkit.reading.covariates import not_a_covariate
from ordalt.toolkit.reading.headers import Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import Request
from ordalt.toolkit.reading.rows import TOP_SCORE
from ordalt.toolkit.reading.tally import Tally


def count_table(grid: Grid, request: Request) -> Tally:
    """Each cell is a count. Totals that match the sums are left out, and so are remarks."""
    wide = grid.shape == "wide"
    name = request.arm if wide else request.outcome
    side = grid.place(name, default=0)
    if side in map(grid.place, request.covariates):
        raise not_a_covariate(grid.header[side], "the arm" if wide else "the outcome")
    unheaded = grid.cells[grid.cells[side].map(text_of) == ""]
    remarks = [index for index, row in unheaded.iterrows() if not _has_numbers(row)]
    layout = f"a table of counts, with a {'row' if wide else 'column'} for each arm"
    tally = Tally(replace(grid, cells=grid.cells.drop(remarks)), request, layout)
    tally.has_counts = True
    tally.filter_rows()
    rows = tally.grid.cells[tally.kept]
    heads = tally.column(name, rows[side], holds_labels=wide).keys
    table = [tally.stratum, *(column.keys for column in tally.covariates)]  # that a row is in
    for head in rows[side][heads.groupby([heads, *table]).cumcount() > 0]:
        raise ValueError(
            f"{quoted([head])} heads more than one row, so this is not a table of counts. Name "
            "the outcome column (--outcome) or the column of strata (--strata), or keep one table "
            "with where (--where COL=VALUE)."
        )

    declared = set(map(key_of, [*(request.levels or []), *request.treated, *request.control]))
    counts = _counts(tally, rows, side, declared)
    is_half = (2 * counts == counts.groupby(table).transform("sum")).all(axis=1)
    is_margin = heads.map(is_total) & ~heads.isin(declared) & is_half
    is_margin &= heads.groupby(table).transform("size") > 2
    for head in rows[side][is_margin]:
        tally.notes.append(f"The row {quoted([head])} matches the sums and was left out.")
    cells = counts[~is_margin].melt(ignore_index=False).sort_index(kind="stable")
    pair = rows[side][cells.index], cells.variable.map(grid.header.__getitem__)
    arms, outcomes = pair if wide else pair[::-1]
    outcome = tally.column(request.outcome, outcomes, holds_labels=False)
    tally.enter(tally.column(request.arm, arms), outcome, cells.value)

    if not wide and request.levels is None and _may_be_scores(list(heads), set(cells.value)):
        others = [arm for arm in arms if key_of(arm) != key_of(request.treated[0])]
        raise stop(
            f"The {len(rows)} rows could be levels of the outcome, with their counts, or patients.",
            {
                "If the cells are counts": {"levels": sorted(heads, key=natural)},
                "If they are patients' scores, in place of the outcome and the arms": {
                    "treated_column": request.treated[0],
                    "control_column": (request.control or others)[0],
                    "count": False,
                },
            },
        )
    return tally


def _has_numbers(cells: pd.Series) -> bool:
    return any(number_of(key_of(cell)) is not None for cell in cells)


def _counts(tally: Tally, rows: pd.DataFrame, side: int, declared: set[str]) -> pd.DataFrame:
    """The columns that hold counts, as numbers."""
    header, counts, totals = tally.grid.header, {}, {}
    labels = [
        side,
        *(tally.grid.place(c.name) for c in (*tally.strata, *tally.covariates, *tally.filters)),
    ]
    for place, cells in rows.drop(columns=labels).items():
        name, key = header[place], key_of(header[place])
        if not name:
            if _has_numbers(cells):
                tally.notes.append("A column of numbers has no name, and was left out.")
        elif key not in declared and not _has_numbers(cells):
            tally.notes.append(f"The column {name!r} holds no counts and was left out.")
        else:
            is_sum = key not in declared and (is_total(key) or key == "n")
            (totals if is_sum else counts)[tally.grid.place(name)] = [
                count_of(cell, f"row {text_of(head)!r}, column {name!r}")
                for head, cell in zip(rows[side], cells, strict=True)
            ]
    table = pd.DataFrame(counts, rows.index, dtype=object)
    for place, stated in totals.items():
        for head, found, total in zip(rows[side], table.sum(axis=1), stated, strict=True):
            if found != total:
                raise ValueError(
                    f"In row {text_of(head)!r} the counts sum to {found}, but the column "
                    f"{header[place]!r} says {total}; correct one of them."
                )
        tally.notes.append(f"The column {header[place]!r} matches the sums and was left out.")
    return table


def _may_be_scores(labels: list[str], counts: set[int]) -> bool:
    """Whether a table has more rows than a usual scale, and cells that would fit on one.

    So thin a table of real counts has some zeros, and seldom has over 20 rows numbered from 1.
    """
    numbered = len(labels) > 2 * TOP_SCORE and labels == [
        str(number + 1) for number in range(len(labels))
    ]
    is_thin = len(set(labels)) > TOP_SCORE + 1 and max(counts, default=0) <= TOP_SCORE
    return is_thin and (numbered or 0 not in counts)
