"""Read a trial from the analyst's own file."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ordalt.common import formats
from ordalt.common.kinds import TooLargeError
from ordalt.common.lists import one_or_many, per_category
from ordalt.common.texts import key_of, quoted, text_of
from ordalt.files.opening import open_sheets
from ordalt.files.sheets import Sheet
from ordalt.files.texts import WESTERN_NOTE
from ordalt.outcomes.reading import Reading
from ordalt.outcomes.trial import MAX_STRATA, StratifiedTrial, Trial
from ordalt.toolkit.reading.arms import two_arms
from ordalt.toolkit.reading.cells import natural, refuse_totals
from ordalt.toolkit.reading.covariates import list_patients
from ordalt.toolkit.reading.headers import find_grid
from ordalt.toolkit.reading.layouts import count_patients
from ordalt.toolkit.reading.request import ARM_COLUMNS, Request, as_filters, listed
from ordalt.toolkit.reading.scales import NUMBERS, ordered_levels, refuse_lost_none
from ordalt.toolkit.reading.tally import Tally

# A number, or a range such as "0-1" or "6+".
_BAND = re.compile(r"(?:label:|code:)?\W*?(-?\d+(\.\d+)?)[\W\d]*")
_MIDDLE_LEVELS, _MIDDLE_WIDTH = 5, 20  # how much of the middle of a scale fits in one line


class ReadingWarning(UserWarning):
    """Something in the trial's `reading` needs a look, such as missing outcomes."""


def read_trial(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    treated: Any = None,
    arm: str | None = None,
    outcome: str | None = None,
    levels: Iterable[Any] | None = None,
    control: Any = None,
    strata: str | Iterable[str] | None = None,
    count: str | bool | None = None,
    lower_is_better: bool = False,
    missing: Iterable[Any] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, Any] | None = None,
    id: str | None = None,
    covariates: str | Iterable[str] | None = None,
    treated_column: str | None = None,
    control_column: str | None = None,
) -> Trial | StratifiedTrial:
    """Read one row per patient, a column for each arm, or counts in a list or a table.

    Parameters
    ----------
    source : path or DataFrame
        A text, Excel, Stata, SPSS or SAS file.
    treated, control : value or list
        Values of the arm column; those in a list are pooled. `control` is needed only if there
        are other arms.
    arm, outcome : str, optional
        The columns. A table of counts needs only the one that heads its rows.
    levels : list, optional
        The scale from worst to best, as labels, codes or the ranks in the labels. It is needed
        unless the outcome is plain numbers or an ordered categorical, in which higher is better.
    lower_is_better : bool
        Turns numbers or a categorical round, as the Rankin scale needs.
    strata : str or list, optional
        The columns of strata; several are crossed.
    count : str or False, optional
        The column that counts each row's patients, or False if each row is a different patient.
    missing : list, optional
        Further outcomes that mean no answer, even if they are in `levels`.
    sheet, encoding : str, optional
        The worksheet, if several fit, and the encoding, unless UTF-8, UTF-16 or Windows-1252.
    where : dict, optional
        For each column, the value or values of the rows to keep.
    id : str, optional
        The column that names the patient. Each may keep one row, and a blank arm or stratum is
        taken from the patient's other rows.
    covariates : str or list, optional
        The columns to adjust for, of numbers or of categories. They must precede treatment.
    treated_column, control_column : str, optional
        In place of `arm`, `outcome` and `treated`, the columns that hold each arm's outcomes.

    Returns
    -------
    Trial, or StratifiedTrial with `strata`
        Its `reading` accounts for every row. Patients who were left out also raise a warning.

    Raises
    ------
    ValueError
        Wherever the scale or the patients would have to be guessed. It gives the options to add.

    See Also
    --------
    Trial.from_outcomes : The same from two lists of outcomes.
    analyze, plan : What to do with the trial.

    Examples
    --------
    >>> trial = oa.read_trial(
    ...     "arthritis.csv",
    ...     arm="arm",
    ...     outcome="improvement",
    ...     levels=["None", "Some", "Marked"],
    ...     treated="drug",
    ...     where={"sex": "female"},
    ... )
    >>> trial.n, trial.reading.filtered_out
    (59, 6)
    """
    if lower_is_better not in (True, False):
        raise ValueError(f"lower_is_better must be True or False, but got {lower_is_better!r}.")
    given = None if levels is None else per_category(levels, "levels")
    if given and lower_is_better:
        given = _highest_first(list(map(text_of, given)))
    per_arm = treated_column is not None or control_column is not None
    if per_arm:
        others = arm, outcome, treated, control, id, count or None
        if None in (treated_column, control_column) or any(map(listed, others)):
            raise ValueError(
                f"Give both {ARM_COLUMNS}, and leave out arm, outcome, treated, control, count and "
                "id (--arm, --outcome, --treated-arm, --control-arm, --count, --id)."
            )
        treated, control = [treated_column], [control_column]
    codes = one_or_many(missing, "missing") if isinstance(missing, str) else listed(missing)
    strata = [name for i, name in enumerate(listed(strata)) if name not in listed(strata)[:i]]
    count = str(count) if type(count) is int else count  # as pandas names a column of sizes
    named = arm, outcome, count, id, strata, listed(covariates), as_filters(where)
    values = given, codes, listed(treated), listed(control)
    request = Request(*named, *values, per_arm, lower_is_better)
    sheets = open_sheets(source, request.columns_to_read, sheet=sheet, encoding=encoding)
    try:
        trial, reading = _trial(sheets, request)
    except ValueError as error:
        if WESTERN_NOTE in sheets[0].notes and not str(error).isascii():
            error.args = (f"{error}\n\n{WESTERN_NOTE}",)
        raise
    for message in _cautions(trial, reading):
        warnings.warn(message, ReadingWarning, stacklevel=2)
    return trial


def _highest_first(names: list[str]) -> list[str]:
    numbers = [float(band[1]) for name in names if (band := _BAND.fullmatch(key_of(name)))]
    if len(set(numbers)) < 2 or numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise ValueError(
            "These levels are not numbers in order, so lower_is_better (--lower-is-better) does "
            "not say which end is better. Leave it out, and list the worst level first: if "
            f"{names[0]!r} is the best, reverse the list, to start with {names[-1]!r}."
        )
    return names[::-1] if numbers[0] < numbers[-1] else names


def _trial(sheets: list[Sheet], request: Request) -> tuple[Trial | StratifiedTrial, Reading]:
    tally = count_patients(find_grid(sheets, request), request)
    arms = two_arms(tally)
    names = [" + ".join(tally.arms[key] or "(blank)" for key in keys) for keys in arms]
    groups, no_row = _compared(tally.groups, *arms), _compared(tally.no_row, *arms)
    observed = tally.answered(groups)
    sizes = _sizes_by(observed, "outcome")
    refuse_totals({key: tally.outcome.texts[key] for key in sizes}, tally.levels)
    if empty := [name for name, size in zip(names, _sizes(observed), strict=True) if not size]:
        raise ValueError(
            f"Every outcome is missing in {quoted(empty)}; check that this is the right column, "
            "and that where (--where COL=VALUE) keeps the right rows."
        )
    scale, reason, scale_source = ordered_levels(tally, sizes, names)
    refuse_lost_none(tally, scale, sizes)
    order = f"from {scale[0]!r} (worst) to {scale[-1]!r} (best): {reason}"

    everyone = pd.concat([groups, no_row])
    patients = list_patients(tally, everyone, scale) if tally.covariates else None
    aloud = ""
    if tally.has_counts or request.column_per_arm or scale_source not in ("", NUMBERS):
        treated, control = _sizes(observed)
        aloud = (
            f"Read {formats.patients(treated)} in {names[0]!r} and {control:,} in {names[1]!r} "
            f"({tally.layout}). Worst to best: {_ends_in_full(scale)}."
        )
    reading = Reading(
        layout=tally.layout,
        treated_arm=names[0],
        control_arm=names[1],
        order=order,
        notes=tuple(dict.fromkeys(tally.warnings + tally.notes)),
        warnings=tuple(tally.warnings),
        scale_source=scale_source,
        aloud=aloud,
        outcome_column=text_of(request.outcome),
        strata_columns=tuple(map(text_of, request.strata)),
        **_account(tally, groups, no_row),
    )
    return _build(tally, observed, scale, reading=reading, covariates=patients), reading


def _ends_in_full(scale: list[str]) -> str:
    middle = list(map(repr, formats.shortened(scale, _MIDDLE_WIDTH)[1:-1]))
    if len(middle) > _MIDDLE_LEVELS:
        middle = [middle[0], f"({len(middle) - 2} more)", middle[-1]]
    return ", ".join([repr(scale[0]), *middle, repr(scale[-1])])


def _compared(groups: pd.DataFrame, treated: list[str], control: list[str]) -> pd.DataFrame:
    """The groups of the two arms, with their patients under `treated` or `control`."""
    groups = groups[groups.arm.isin(treated + control)]
    in_treated = groups.patients * groups.arm.isin(treated)
    return groups.assign(treated=in_treated, control=groups.patients - in_treated)


def _sizes(groups: pd.DataFrame) -> tuple[int, int]:
    return int(groups.treated.sum()), int(groups.control.sum())


def _sizes_by(groups: pd.DataFrame, *columns: str) -> dict[Any, tuple[int, int]]:
    sizes = groups.groupby(list(columns), sort=False)[["treated", "control"]].sum()
    return {key: (treated, control) for key, treated, control in sizes.itertuples()}


def _account(tally: Tally, groups: pd.DataFrame, no_row: pd.DataFrame) -> dict[str, Any]:
    """What became of each row, and which patients have no outcome, as `Reading` names them."""
    rows, kept = len(tally.kept), int(tally.kept.sum())
    compared, analysed = groups.index.nunique(), tally.answered(groups).index.nunique()
    lost = groups[groups.outcome.isin(tally.absent) & (groups.patients > 0)]
    account = {"rows": rows, "filtered_out": rows - kept, "other_arms": kept - compared}
    account |= {"missing": compared - analysed, "analysed": analysed}
    for kind, each in (("missing", lost), ("no_row", no_row)):
        account[f"{kind}_treated"], account[f"{kind}_control"] = _sizes(each)
    return {**account, "unobserved": _sizes_by(pd.concat([lost, no_row]), "stratum")}


def _build(
    tally: Tally, observed: pd.DataFrame, scale: list[str], **found: Any
) -> Trial | StratifiedTrial:
    observed = observed[observed.patients > 0]
    strata = observed.stratum.drop_duplicates()  # each under the index of one of its rows
    if len(strata) > MAX_STRATA:
        raise TooLargeError(
            f"Crossing these columns gives {len(strata):,} strata and the limit is "
            f"{MAX_STRATA:,}; name fewer in strata (--strata)."
        )
    for column in tally.strata:
        values = {key: column.texts[key] for key in column.keys[strata.index]}
        if tally.has_counts:
            refuse_totals(values)
        column.refuse_slips(values)
        if "" in values:
            raise ValueError(
                f"Some patients have no stratum (--strata) in {column.name!r}. Fill it in, or give "
                "them one of their own. If it is on another of the patient's rows, name the "
                "patient's column with id (--id COL)."
            )
    sizes = _sizes_by(observed, "stratum", "outcome")
    order = sorted(([natural(c.keys[row]) for c in tally.strata], n) for row, n in strata.items())
    tables = {}
    for _, name in order:
        counts = (sizes.get((name, key_of(level)), (0, 0)) for level in scale)
        treated, control = zip(*counts, strict=True)
        tables[name] = treated, control
    if not tally.strata:
        return Trial(*tables[""], labels=scale, **found)
    parts = {n: Trial(*t, labels=scale) if all(map(any, t)) else t for n, t in tables.items()}
    return StratifiedTrial(parts, **found)


def _cautions(trial: Trial | StratifiedTrial, reading: Reading) -> list[str]:
    """What Python is warned of. A report states all but `reading.warnings` in its own words."""
    messages = list(reading.warnings)
    for reason, treated, control in (
        ("a missing outcome", reading.missing_treated, reading.missing_control),
        ("having no row after the filter", reading.no_row_treated, reading.no_row_control),
    ):
        if treated or control:
            messages.append(
                f"Left out for {reason}: {treated:,} in {reading.treated_arm!r} and {control:,} "
                f"in {reading.control_arm!r}. See the trial's `reading`."
            )
    if isinstance(trial, StratifiedTrial) and trial.one_arm_strata:
        messages.append(
            "These strata have outcomes in only one arm, and add nothing to the comparison: "
            f"{quoted(trial.one_arm_strata, 5)}. See the trial's `one_arm_strata`."
        )
    return messages
