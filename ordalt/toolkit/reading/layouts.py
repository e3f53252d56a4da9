"""Count the patients of a long table, or of a table of counts."""

from collections import Counter
from dataclasses import replace
from itertools import islice
from operator import itemgetter
from typing import Any

from ordalt.common.texts import key_of, number_of, quoted, text_of
from ordalt.files.sheets import Row
from ordalt.toolkit.reading.arm_columns import add_arm_columns, shared_labels
from ordalt.toolkit.reading.cells import MISSING, count_of, is_total, natural
from ordalt.toolkit.reading.columns import LabelClash
from ordalt.toolkit.reading.covariates import not_a_covariate
from ordalt.toolkit.reading.headers import Grid, blocks
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.patients import add_patients
from ordalt.toolkit.reading.request import IF_ARM_COLUMNS, Request
from ordalt.toolkit.reading.rows import TOP_SCORE, count_column
from ordalt.toolkit.reading.tally import Group, Record, Tally
from ordalt.toolkit.reading.visits import Sample, check_previews_and_visits, check_repeats

_FIRST_ROWS = 5000  # enough to tell what a row is


def count_patients(grid: Grid, request: Request, spelt: tuple[Any, ...] = ()) -> Tally:
    """Read every row below the header, and again if some labels turn out not to be numbers."""
    if request.id is not None and (grid.shape != "long" or isinstance(request.count, str)):
        raise ValueError(
            "id (--id COL) is for rows of single patients, not counts. Leave it out, or name the "
            "columns of both the arm and the outcome (--arm, --outcome) and no count."
        )
    if grid.sheet.weight and request.count is None:
        request = _weighted(grid, request)
    tally = Tally(grid, request, spelt, shared_labels(grid, request))
    try:
        (_long if grid.shape == "long" else _table)(tally, grid, request)
    except LabelClash as clash:
        return count_patients(grid, request, (*spelt, *clash.args))
    except ValueError as error:
        if request.arm is None and not request.column_per_arm and "\n" not in str(error):
            raise type(error)(f"{error} {IF_ARM_COLUMNS}") from None
        raise
    if tally.filtered and not tally.rows:
        raise ValueError(
            f"No row has the values asked for in all of {quoted(request.where)} at once; loosen "
            "where (--where COL=VALUE)."
        )
    if not tally.rows:
        raise ValueError("There are no rows of data below the header.")
    return tally


def _weighted(grid: Grid, request: Request) -> Request:
    """The request with the file's own weight as its count, if that can be a number of patients."""
    name = grid.sheet.weight
    weights = set(map(key_of, map(itemgetter(grid.place(name)), grid.rows())))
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


def _long(tally: Tally, grid: Grid, request: Request) -> None:
    """A row for each patient or counted group, or a column of outcomes for each arm."""
    names = *request.pair, *(column.name for column in tally.columns[2:])
    places = list(map(grid.place, names))
    used, pick = places[: 2 + len(request.strata)], itemgetter(*places)
    covariates = list(map(grid.place, request.covariates))
    rows = grid.rows
    top = list(islice(rows(), _FIRST_ROWS))
    if extra := _extra_header_rows(top, places[0], places[1], request):
        tally.notes.append(f"The header takes up {extra + 1} rows; the data start below them.")
        grid = replace(grid, rows=lambda: islice(rows(), extra, None))
        del top[:extra]
    counter = grid.place(request.count) if isinstance(request.count, str) else None
    patient = None if request.id is None else grid.place(request.id)
    if request.count is None and patient is None and not request.column_per_arm:
        kept = [row for row in top if tally.keeps(tally.record(pick(row)))]
        try:
            counter = count_column(grid.header, kept or top, used, covariates)
        except ValueError:
            check_repeats(tally, grid.header, kept, used)  # since --no-count would answer both
            raise
    if len({*used, counter}) <= len(used) or patient in used[:2]:
        raise ValueError("The arm, outcome, strata, count and id must be different columns.")
    roles = {
        patient: "the identifier",
        counter: "the count of patients, unless you give count=False (--no-count)",
        used[0]: "an outcome" if request.column_per_arm else "the arm",
        used[1]: "the outcome",
    }
    for place in set(covariates).intersection(roles):
        raise not_a_covariate(grid.header[place], roles[place])

    tally.layout = "one row per patient"
    if request.column_per_arm:
        add_arm_columns(tally, grid, places)
    elif patient is not None:
        add_patients(tally, grid, places, patient)
    elif counter is not None:
        tally.layout = f"one row per group, counted by {grid.header[counter]!r}"
        tally.has_counts = True
        counted = Counter(map(itemgetter(*places, counter), grid.rows()))
        for (*cells, count), times in counted.items():
            record = tally.record(tuple(cells))
            size = 0
            if tally.keeps(record) and (any(record[:2]) or text_of(count)):
                size = count_of(count, f"the row {quoted(cells[:2])}")
            tally.add(record, times, size)
        tally.check_filter()
    else:
        found: Counter[tuple[Any, ...]] = Counter()
        dropped: set[tuple[Any, ...]] = set()
        sample = Sample(used[0])
        for block in blocks(grid.rows()):
            before = len(found)
            found.update(map(pick, block))
            new = islice(reversed(found), len(found) - before)
            dropped.update(cells for cells in new if not tally.keeps(tally.record(cells)))
            sample.offer([row for row in block if pick(row) not in dropped] if dropped else block)
        for cells, times in found.items():
            tally.add(tally.record(cells), times)
        tally.check_filter()
        check_repeats(tally, grid.header, sample.rows, used)
    check_previews_and_visits(tally, grid, places, is_survey=bool(extra))


def _extra_header_rows(top: list[Row], arm: int, outcome: int, request: Request) -> int:
    """How many of the first rows describe the columns, as a survey's question texts do.

    Such a row has words for an outcome, and shares neither those nor its arm with the data.
    """
    declared = set(map(key_of, [*request.treated, *request.control, *(request.levels or [])]))
    # With a column for each arm, only a survey has them: its data fill one column a row.
    if request.column_per_arm and any(
        MISSING.isdisjoint([key_of(row[arm]), key_of(row[outcome])]) for row in top[3:]
    ):
        return 0
    for extra in (3, 2, 1):
        arms, outcomes = (
            declared | set(map(key_of, {row[place] for row in top[extra:]}))
            for place in (arm, outcome)
        )
        if len(top) > extra and all(
            key_of(row[arm]) not in arms - {""}
            and key_of(row[outcome]) not in outcomes | MISSING
            and number_of(key_of(row[outcome])) is None
            for row in top[:extra]
        ):
            return extra
    return 0


def _table(tally: Tally, grid: Grid, request: Request) -> None:
    """A row for each arm and a column for each category, or the other way round."""
    wide, header = grid.shape == "wide", grid.header
    tally.layout = f"a table of counts, with a {'row' if wide else 'column'} for each arm"
    tally.has_counts = True
    side = grid.place(request.arm if wide else request.outcome, default=0)
    labels = [grid.place(column.name) for column in tally.columns[2:]]

    def record(row: Row, heading: str) -> Record:
        pair = (row[side], heading) if wide else (heading, row[side])
        return tally.record((*pair, *(row[place] for place in labels)))

    if side in map(grid.place, request.covariates):
        raise not_a_covariate(header[side], "the arm" if wide else "the outcome")
    rows: dict[Group, Row] = {}
    for row in grid.rows():
        if not text_of(row[side]) and all(number_of(key_of(c)) is None for c in row[: len(header)]):
            continue  # a remark beside the table
        if not tally.keeps(record(row, "")):
            tally.filtered += 1
        elif rows.setdefault(tally.group(record(row, "")), row) is not row:
            raise ValueError(
                f"{quoted([row[side]])} heads more than one row, so this is not a table of counts. "
                "Name the outcome column (--outcome) or the column of strata (--strata), or keep "
                "one table with where (--where COL=VALUE)."
            )
    tally.check_filter()

    declared = set(map(key_of, [*(request.levels or []), *request.treated, *request.control]))
    named = [i for i, name in enumerate(header) if i not in (side, *labels) and name]
    unlisted = [i for i in named if key_of(header[i]) not in declared]
    remarks = [i for i in unlisted if all(number_of(key_of(r[i])) is None for r in rows.values())]
    sums = [i for i in unlisted if is_total(key_of(header[i])) or key_of(header[i]) == "n"]
    totals = [i for i in sums if i not in remarks]
    columns = [grid.place(header[i]) for i in named if i not in totals + remarks]
    tally.notes += [f"The column {header[i]!r} holds no counts and was left out." for i in remarks]
    tally.notes += [f"The column {header[i]!r} matches the sums and was left out." for i in totals]
    unnamed = [i for i, name in enumerate(header) if i != side and not name]
    if any(number_of(key_of(row[i])) is not None for i in unnamed for row in rows.values()):
        tally.notes.append("A column of numbers has no name, and was left out.")

    counts = {key: _row_counts(row, header, side, columns, totals) for key, row in rows.items()}
    tables: dict[tuple[Any, ...], list[list[int]]] = {}
    for key, sizes in counts.items():
        tables.setdefault(key[2:], []).append(sizes)
    for key, row in rows.items():
        name, sizes, table = key_of(row[side]), counts[key], tables[key[2:]]
        is_margin = is_total(name) and name not in declared and len(table) > 2
        if is_margin and [2 * size for size in sizes] == list(map(sum, zip(*table, strict=True))):
            tally.notes.append(f"The row {quoted([row[side]])} matches the sums and was left out.")
            tally.rows[()] += 1
            continue
        groups = tuple(tally.group(record(row, header[i])) for i in columns)
        tally.rows[groups] += 1
        for group, size in zip(groups, sizes, strict=True):
            tally.patients[group] += size
    outcomes = [key.outcome for key in rows]
    if not wide and request.levels is None and _may_be_scores(outcomes, list(counts.values())):
        arms = [header[i] for i in columns if key_of(header[i]) != key_of(request.treated[0])]
        raise stop(
            f"The {len(rows)} rows could be levels of the outcome, with their counts, or patients.",
            {
                "If the cells are counts": {"levels": sorted(outcomes, key=natural)},
                "If they are patients' scores, in place of the outcome and the arms": {
                    "treated_column": request.treated[0],
                    "control_column": (request.control or arms)[0],
                    "count": False,
                },
            },
        )


def _may_be_scores(labels: list[str], counts: list[list[int]]) -> bool:
    """Whether a table has more rows than a usual scale, and cells that would fit on one.

    So thin a table of real counts has some zeros, and seldom has over 20 rows numbered from 1.
    """
    cells = {cell for row in counts for cell in row}
    numbered = len(labels) > 2 * TOP_SCORE and labels == [
        str(number + 1) for number in range(len(labels))
    ]
    is_thin = len(set(labels)) > TOP_SCORE + 1 and max(cells, default=0) <= TOP_SCORE
    return is_thin and (numbered or 0 not in cells)


def _row_counts(
    row: Row, header: list[str], side: int, columns: list[int], totals: list[int]
) -> list[int]:
    name = text_of(row[side])
    counts = {i: count_of(row[i], f"row {name!r}, column {header[i]!r}") for i in columns + totals}
    sizes = [counts[i] for i in columns]
    for i in totals:
        if counts[i] != sum(sizes):
            raise ValueError(
                f"In row {name!r} the counts sum to {sum(sizes)}, but the column {header[i]!r} "
                f"says {counts[i]}; correct one of them."
            )
    return sizes
