"""Count the patients where each arm has its own column of outcomes."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common.texts import key_of, quoted, spelling_of, text_of
from ordalt.files.sheets import NoAnswer, Row
from ordalt.toolkit.reading.cells import MISSING, is_identifier, is_total, natural
from ordalt.toolkit.reading.columns import Column
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.rows import CHANCE_IF_SHUFFLED, TOP_SCORE
from ordalt.toolkit.reading.tally import Tally
from ordalt.toolkit.reading.visits import check_repeats

_FIRST_ROWS = 5000  # enough to tell whether a column names them
_LAST_ROWS = TOP_SCORE + 2  # one for each level, and one for totals


def enter_arm_columns(tally: Tally) -> None:
    """Each cell that is filled in is a patient of its column's arm."""
    tally.layout, grid, request = "a column of outcomes for each arm", tally.grid, tally.request
    places = list(map(grid.place, request.pair))
    cells = grid.cells[places].set_axis([grid.header[place] for place in places], axis=1)
    cells = cells.melt(var_name="arm", ignore_index=False).sort_index(kind="stable")
    tally.filter_rows()
    tally.enter(tally.column(None, cells.arm), _outcomes(tally, cells))
    tally.absent |= {key_of(_marked(cell)) for cell in cells.value if isinstance(cell, NoAnswer)}
    last = grid.cells[-_LAST_ROWS:].to_numpy()
    if request.count is None and len(grid.cells) == len(last):
        _refuse_counts(grid.header, last, places)
    if request.levels is None and not request.where and 0 not in places:
        _refuse_summary([row for row in last if any(text_of(row[i]) for i in places)])

    # A word for no answer is no patient where it pads a column, or stands for "not asked".
    groups = tally.groups
    keys = groups.outcome.to_numpy(object).reshape(-1, 2)
    answered = ~groups.outcome.isin(tally.absent).to_numpy().reshape(-1, 2)
    is_full = answered.all(axis=1)
    are_pairs = is_full.any() and groups.stratum.nunique() == len(keys)
    if is_full.any():
        padding = set(tally.outcome.keys[-2:]) & MISSING
    else:
        beside = (Counter(keys[answered[:, own], 1 - own]) for own in (0, 1))
        padding = {key for each in beside for key, _ in each.most_common(1)}
    is_patient = ~groups.outcome.isin((padding | {""}) & tally.absent)
    if are_pairs:  # the other of the pair has dropped out
        is_patient = is_patient.groupby(level=0).transform("any")
    tally.groups = groups[is_patient]
    if request.levels is None:
        _refuse_filler(tally, keys[is_patient.groupby(level=0).all()])
    if not is_full.any():
        check_repeats(tally)
    elif not are_pairs:
        _check_pairs(tally, grid.cells[tally.kept][is_full], places)


def _outcomes(tally: Tally, cells: pd.DataFrame) -> Column:
    """Both columns as one. If they code a label differently, it is its own code."""
    names, missing = tally.request.pair, MISSING | set(map(key_of, tally.request.missing))
    first, second = map(tally.grid.labels, names)
    ours, theirs = ({(c, key_of(text)) for c, text in each.items()} for each in (first, second))
    if {label for _, label in ours - theirs}.isdisjoint(label for _, label in theirs - ours):
        reworded = {c: f"{first[c]} / {second[c]}" for c, _ in ours - theirs if c in second}
        return Column(names[0], cells.value.map(_marked), second | first | reworded, False)

    def labelled(arm: str, cell: Any) -> Any:
        if key_of(cell) in missing:
            return _marked(cell)
        if spelling_of(cell) not in tally.grid.labels(arm):
            raise ValueError(
                f"The columns {quoted(names)} give the same labels different codes, so only labels "
                f"can be compared, and {text_of(cell)} in {arm!r} has none. Label every code, or "
                "recode one column."
            )
        return tally.grid.labels(arm)[spelling_of(cell)]

    labels = {spelling_of(label): label for label in (*first.values(), *second.values())}
    return Column(names[0], cells.arm.combine(cells.value, labelled), labels, False)


def _marked(cell: Any) -> Any:
    """Each declared code keeps apart, since only one means "not asked"."""
    return f"no answer {cell.code}" if isinstance(cell, NoAnswer) else cell


def _check_pairs(tally: Tally, rows: pd.DataFrame, places: list[int]) -> None:
    """Two bare columns are two arms, but with a column that names the rows they may be pairs."""
    header, used = tally.grid.header, [*places, *map(tally.grid.place, tally.request.strata)]
    both = " and ".join(repr(header[place]) for place in places)
    named = [place for place, name in enumerate(header) if is_identifier(key_of(name))]
    for place in [*named, *range(len(header))]:
        keys = set(map(key_of, rows[place][:_FIRST_ROWS])) - MISSING
        is_index = not header[place] and all(map(str.isdecimal, keys))  # as pandas and R write one
        if (
            place not in used
            and not is_index
            and keys
            and (place in named or len(keys) == len(rows[:_FIRST_ROWS]) > 1)
        ):
            strata = [*tally.request.strata, header[place]]
            return tally.doubt(
                f"Rows fill both {both}, and the column {header[place]!r} names them, as if they "
                "were pairs.",
                {"If a row is a pair, or one patient measured twice": {"strata": strata}},
            )
    tally.notes.append(f"Where a row fills both {both}, the cells were taken as two patients.")


def _refuse_filler(tally: Tally, pairs: np.ndarray) -> None:
    """Refuse a value that fills the other cell wherever a row has an answer, beyond chance."""
    for filler in set(pairs[:1].flat):
        first, second = (pairs != filler).sum(axis=0)
        chance = math.prod(1 - first / (len(pairs) - row) for row in range(second))
        if (pairs == filler).any(axis=1).all() and chance < CHANCE_IF_SHUFFLED:
            outcomes = sorted(set(pairs.flat) - tally.absent, key=natural)
            raise stop(
                f"{filler!r} fills one column wherever the other has an answer.",
                {
                    "If it marks the question not asked": {
                        "missing": [*tally.request.missing, filler]
                    },
                    "If it is an outcome, list the scale from worst to best": {"levels": outcomes},
                },
            )


def _refuse_counts(header: Sequence[str], rows: Sequence[Row], used: Sequence[int]) -> None:
    """Refuse a few labelled rows if the arms' cells, in `used`, are too large for scores."""
    cells = [key_of(row[place]) for row in rows for place in used]
    if not all(map(str.isdecimal, cells)) or max(map(int, cells), default=0) <= TOP_SCORE:
        return
    for place, name in enumerate(header):
        is_free = name and place not in used and not is_identifier(key_of(name))
        if is_free and len({key_of(row[place]) for row in rows}) == len(rows):
            table = {"outcome": name, "treated": header[used[0]], "control": header[used[1]]}
            raise stop(
                f"These rows look like counts, for the levels in {name!r}.",
                {
                    "If so, in place of the two columns": table,
                    "If each cell is a different patient": {"count": False},
                },
            )


def _refuse_summary(last: Sequence[Row]) -> None:
    """Refuse a closing row whose first cell is a total's, or a word beneath numbers or blanks."""
    labels = [key_of(row[0]) for row in last]
    is_numbered = bool(labels) and (labels[0] == "" or labels[0][-1].isdigit())
    for label, row in zip(labels, last, strict=True):
        is_word = row is last[-1] and is_numbered and not any(map(str.isdigit, label))
        if labels.count(label) == 1 and label not in MISSING and (is_total(label) or is_word):
            raise ValueError(
                f"The row {quoted(row[:1])} looks like totals or means, and not patients. Delete "
                "it, or if they are patients, list the scale in levels (--levels)."
            )
