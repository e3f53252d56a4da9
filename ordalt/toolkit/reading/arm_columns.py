"""Count the patients where each arm has its own column of outcomes."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common.texts import key_of, quoted, spelling_of, text_of
from ordalt.files.sheets import NoAnswer
from ordalt.toolkit.reading.cells import MISSING, is_identifier, is_total, natural
from ordalt.toolkit.reading.grid import FIRST_ROWS, Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import Request
from ordalt.toolkit.reading.rows import BEYOND_DOUBT, TOP_SCORE
from ordalt.toolkit.reading.tally import Tally
from ordalt.toolkit.reading.visits import check_repeats

_FEW_FULL = 0.1  # the share of a survey's rows that may answer both questions by mistake
_LAST_ROWS = TOP_SCORE + 2  # one for each level, and one for totals
_PAIRS = "If a row is a pair, or one patient measured twice"
_COUNTS = "If a row is a level, with its counts, give these in place of the two columns"


def count_arm_columns(grid: Grid, request: Request) -> Tally:
    """Each cell that is filled in is a patient of its column's arm."""
    tally, places = Tally(grid, request), list(map(grid.place, request.pair))
    tally.layout = "a column of outcomes for each arm"
    arms, cells = grid.one_by_one(grid.cells[places])
    outcomes, labels = _on_one_scale(tally, arms, cells)
    tally.enter(arms, outcomes.map(_marked), labels=labels)
    tally.absent |= {key_of(_marked(cell)) for cell in outcomes if isinstance(cell, NoAnswer)}
    last = grid.cells[-_LAST_ROWS:]
    last = last[(last[places].map(text_of) != "").any(axis=1)]
    if request.levels is None and not request.where:
        for place in last.columns.drop(map(grid.place, request.columns))[:1]:
            _refuse_summary(list(last[place]))

    # A word for no answer is no patient where it pads a column, or stands for "not asked".
    groups = tally.groups
    keys = groups.outcome.to_numpy(object).reshape(-1, 2)
    answered = ~groups.outcome.isin(tally.absent).to_numpy().reshape(-1, 2)
    is_full = answered.all(axis=1)
    are_pairs = is_full.any() and groups.stratum.nunique() == len(keys)
    is_survey = is_full.mean() < _FEW_FULL
    padding = {"", *MISSING.intersection(tally.outcome.keys[-2:] if is_full.any() else [])}
    for own in (0, 1) if is_survey else ():
        padding.update(key for key, _ in Counter(keys[answered[:, own], 1 - own]).most_common(1))
    is_patient = ~groups.outcome.isin(padding & tally.absent)
    if are_pairs:  # the other of the pair has dropped out
        is_patient = is_patient.groupby(level=0).transform("any")
    tally.groups = groups[is_patient]
    if request.levels is None:
        _refuse_filler(tally, keys[is_patient.groupby(level=0).all()])
    if not is_full.any():
        check_repeats(tally)
    elif not are_pairs:
        _check_pairs(tally, grid.cells[tally.kept][is_full][:FIRST_ROWS], places)
    return tally


def _on_one_scale(tally: Tally, arms: pd.Series, cells: pd.Series) -> tuple[pd.Series, dict]:
    """The outcomes and their labels. A label that the columns code differently is its own code."""
    grid, names = tally.grid, tally.request.pair
    missing = MISSING | tally.request.missing_keys
    first, second = map(grid.labels, names)
    ours, theirs = ({(c, key_of(text)) for c, text in each.items()} for each in (first, second))
    if {label for _, label in ours - theirs}.isdisjoint(label for _, label in theirs - ours):
        reworded = {c: f"{first[c]} / {second[c]}" for c, _ in ours - theirs if c in second}
        return cells, second | first | reworded

    def labelled(arm: str, cell: Any) -> Any:
        if key_of(cell) in missing:
            return cell
        if spelling_of(cell) not in grid.labels(arm):
            raise ValueError(
                f"The columns {quoted(names)} give the same labels different codes, so only labels "
                f"can be compared, and {text_of(cell)} in {arm!r} has none. Label every code, or "
                "recode one column."
            )
        return grid.labels(arm)[spelling_of(cell)]

    labels = {spelling_of(label): label for label in (*first.values(), *second.values())}
    return pd.Series(map(labelled, arms, cells), cells.index, object), labels


def _marked(cell: Any) -> Any:
    """Each declared code keeps apart, since only one means "not asked"."""
    return f"no answer {cell.code}" if isinstance(cell, NoAnswer) else cell


def _check_pairs(tally: Tally, rows: pd.DataFrame, places: list[int]) -> None:
    """Two bare columns are two arms. With a column that names the rows, they may be neither."""
    header, strata = tally.grid.header, tally.request.strata
    treated, control = (header[place] for place in places)
    both = f"both {treated!r} and {control!r}"
    others = rows.drop(columns=[*places, *map(tally.grid.place, strata)])
    for place in sorted(others, key=lambda place: not is_identifier(key_of(header[place]))):
        name, keys = header[place], set(map(key_of, rows[place])) - MISSING
        is_id = is_identifier(key_of(name))
        is_index = not name and all(map(str.isdecimal, keys))  # as pandas and R write one
        if keys and not is_index and (is_id or len(keys) == len(rows) > 1):
            ways: dict[str, Any] = {_PAIRS: {"strata": [*strata, name]}}
            if not is_id and len(rows) <= _LAST_ROWS:
                ways[_COUNTS] = {"outcome": name, "treated": treated, "control": control}
            kinds = "pairs or counts" if _COUNTS in ways else "pairs"
            problem = f"Rows fill {both}, and the column {name!r} names them, as if they were"
            return tally.doubt(f"{problem} {kinds}.", ways)
    tally.notes.append(f"Where a row fills {both}, the cells were taken as two patients.")


def _refuse_filler(tally: Tally, pairs: np.ndarray) -> None:
    """Refuse a value that fills the other cell wherever a row has an answer, beyond chance."""
    for filler in pairs[:1].flat:
        if not (pairs == filler).any(axis=1).all():
            continue
        first, second = (pairs != filler).sum(axis=0)
        if math.prod(1 - first / (len(pairs) - row) for row in range(second)) < BEYOND_DOUBT:
            missing = [*tally.request.missing, filler]
            levels = sorted(set(pairs.flat) - tally.absent, key=natural)
            raise stop(
                f"{filler!r} fills one column wherever the other has an answer.",
                {
                    "If it marks the question not asked": {"missing": missing},
                    "If it is an outcome, list the scale from worst to best": {"levels": levels},
                },
            )


def _refuse_summary(heads: list[Any]) -> None:
    """Refuse a closing row whose label is a total's, or a word beneath numbers or blanks."""
    labels = list(map(key_of, heads))
    is_numbered = bool(labels) and (labels[0] == "" or labels[0][-1].isdigit())
    for label, head in zip(labels, heads, strict=True):
        is_word = label == labels[-1] and is_numbered and not any(map(str.isdigit, label))
        if labels.count(label) == 1 and label not in MISSING and (is_total(label) or is_word):
            raise ValueError(
                f"The row {quoted([head])} looks like totals or means, and not patients. Delete "
                "it, or if they are patients, list the scale in levels (--levels)."
            )
