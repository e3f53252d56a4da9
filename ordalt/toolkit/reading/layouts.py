"""Count the patients of a long table, or pass on a grid of another layout."""

from collections.abc import Sequence
from dataclasses import replace

from ordalt.common.texts import key_of, number_of, quoted, text_of
from ordalt.files.sheets import Row
from ordalt.toolkit.reading.arm_columns import enter_arm_columns
from ordalt.toolkit.reading.cells import MISSING, count_of
from ordalt.toolkit.reading.covariates import not_a_covariate
from ordalt.toolkit.reading.headers import Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.patients import enter_patients
from ordalt.toolkit.reading.request import IF_ARM_COLUMNS, Request
from ordalt.toolkit.reading.rows import count_column
from ordalt.toolkit.reading.tables import count_table
from ordalt.toolkit.reading.tally import Tally
from ordalt.toolkit.reading.visits import check_previews_and_visits, check_repeats

_FIRST_ROWS = 5000  # enough to tell what a row is


def count_patients(grid: Grid, request: Request) -> Tally:
    """Account for every row below the header."""
    if request.id is not None and (grid.shape != "long" or isinstance(request.count, str)):
        raise ValueError(
            "id (--id COL) is for rows of single patients, not counts. Leave it out, or name the "
            "columns of both the arm and the outcome (--arm, --outcome) and no count."
        )
    if grid.sheet.weight and request.count is None:
        request = _weighted(grid, request)
    try:
        return (_long if grid.shape == "long" else count_table)(grid, request)
    except ValueError as error:
        if request.arm is None and not request.column_per_arm and "\n" not in str(error):
            raise type(error)(f"{error} {IF_ARM_COLUMNS}") from None
        raise


def _weighted(grid: Grid, request: Request) -> Request:
    """The request with the file's own weight as its count, if that can be a number of patients."""
    name = grid.sheet.weight
    weights = set(map(key_of, set(grid.cells[grid.place(name)])))
    if weights == {"1"}:
        return request
    is_listing = grid.shape == "long" and not request.column_per_arm and request.id is None
    if is_listing and all(map(str.isdecimal, weights)):
        return replace(request, count=name)
    raise stop(
        f"The file weights its cases by {name!r}. Weights are taken only as counts of patients: "
        "whole numbers on every row, beside a column for the arm and one for the outcome, with no "
        "id (--id).",
        {"To count each row once, whatever its weight": {"count": False}},
    )


def _long(grid: Grid, request: Request) -> Tally:
    """A row for each patient or counted group, or a column of outcomes for each arm."""
    used = list(map(grid.place, [*request.pair, *request.strata]))
    if extra := _extra_header_rows(grid.cells[used[:2]][:_FIRST_ROWS].to_numpy(), request):
        note = f"The header takes up {extra + 1} rows; the data start below them."
        grid = replace(grid, cells=grid.cells[extra:], notes=[*grid.notes, note])
    counter = grid.place(request.count) if isinstance(request.count, str) else None
    _check_roles(grid, request, used, counter)
    tally = Tally(grid, request, "one row per patient")
    if request.column_per_arm:
        enter_arm_columns(tally)
    elif request.id is not None:
        enter_patients(tally, *_pair(tally))
    else:
        _rows(tally, used, counter)
    check_previews_and_visits(tally, is_survey=bool(extra))
    return tally


def _pair(tally):
    return tally.column(tally.request.arm), tally.column(tally.request.outcome, holds_labels=False)


def _check_roles(grid: Grid, request: Request, used: list[int], counter: int | None) -> None:
    patient = None if request.id is None else grid.place(request.id)
    if len({*used, counter}) <= len(used) or patient in used[:2]:
        raise ValueError("The arm, outcome, strata, count and id must be different columns.")
    roles = {
        patient: "the identifier",
        counter: "the count of patients, unless you give count=False (--no-count)",
        used[0]: "an outcome" if request.column_per_arm else "the arm",
        used[1]: "the outcome",
    }
    for place in set(map(grid.place, request.covariates)).intersection(roles):
        raise not_a_covariate(grid.header[place], roles[place])


def _rows(tally: Tally, used: list[int], counter: int | None) -> None:
    """Each row is a patient, unless a column counts them."""
    grid, request = tally.grid, tally.request
    tally.filter_rows()
    tally.enter(*_pair(tally))
    rows = grid.cells[tally.kept]
    if request.count is None:
        covariates = list(map(grid.place, request.covariates))
        try:
            counter = count_column(grid.header, rows[:_FIRST_ROWS].to_numpy(), used, covariates)
        except ValueError:
            check_repeats(tally)  # since --no-count would answer both
            raise
    if counter is None:
        return check_repeats(tally)
    _check_roles(grid, request, used, counter)
    tally.layout, tally.has_counts = f"one row per group, counted by {grid.header[counter]!r}", True
    tally.groups["patients"] = [
        count_of(count, f"the row {quoted(pair)}") if any(map(text_of, [*pair, count])) else 0
        for *pair, count in rows[[*used[:2], counter]].to_numpy()
    ]


def _extra_header_rows(top: Sequence[Row], request: Request) -> int:
    """How many of the first rows describe the columns, as a survey's question texts do.

    Such a row has words for an outcome, and shares neither those nor its arm with the data.
    """
    declared = set(map(key_of, [*request.treated, *request.control, *(request.levels or [])]))
    # With a column for each arm, only a survey has them: its data fill one column a row.
    if request.column_per_arm and any(MISSING.isdisjoint(map(key_of, row)) for row in top[3:]):
        return 0
    for extra in (3, 2, 1):
        arms, outcomes = (declared | {key_of(row[i]) for row in top[extra:]} for i in (0, 1))
        if len(top) > extra and all(
            key_of(arm) not in arms - {""}
            and key_of(outcome) not in outcomes | MISSING
            and number_of(key_of(outcome)) is None
            for arm, outcome in top[:extra]
        ):
            return extra
    return 0
