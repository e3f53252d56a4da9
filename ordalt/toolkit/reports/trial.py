"""What the two trial reports share: their options, and the file that they may read."""

import pickle
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import ordalt as oa
from ordalt import display
from ordalt.common.options import as_choice
from ordalt.inference.own import FORECAST
from ordalt.reporting.kinds import Report, Settings, kind_of
from ordalt.reporting.options import Reader
from ordalt.reporting.parameters import HANDED_OVER, read_settings
from ordalt.reporting.results import Result
from ordalt.toolkit.inference.analysis import Analysis
from ordalt.toolkit.planning.plan import Plan
from ordalt.toolkit.reading.reader import ReadingWarning
from ordalt.toolkit.reports import flags

_FOR_A_FILE_ALONE = ["one_row_per_patient", "missing", "sheet", "encoding"]


class TrialReport(Report):
    readers: Mapping[str, Reader] = {option.name: option.read for option in flags.ALL}
    repeatable = tuple(option.name for option in flags.ALL if option.repeats)
    draws_figure = True
    needs_no_file: tuple[str, ...] = ("levels",)

    def idle(self, settings: Settings) -> list[str]:
        off = [each.name for each in flags.FILE if settings.get(each.name) is False]
        return off if settings.get(self.data_file) else off + _FOR_A_FILE_ALONE

    def results(self, report: Analysis | Plan) -> list[Result]:
        """Its own row, and for an index the leading column and the notes of its own summary."""
        summary = report.to_frame()
        shown = {
            str(name): cell if isinstance(cell, str) else f"{cell:,.10g}"
            for name, cell in summary.iloc[:, 0].dropna().items()
        }
        notes = " ".join([f"{summary.attrs['title']}.", *summary.attrs["notes"]])
        if isinstance(report, Analysis) and report.is_adjusted:
            shown = {name: f"{cell}, adjusted" for name, cell in shown.items()}
        return [Result(row | {"notes": notes}, shown, notes) for row in report.results]

    def warm_up(self) -> None:
        warnings.filterwarnings("ignore", FORECAST)  # which is of no use on a finished page
        _ = display.describe.test, display.plots.cut_odds_ratios  # loads them, and Matplotlib

    def trial(self, settings: Settings) -> Any:
        """The trial in the data file. Without one, no option may describe a file."""
        if path := settings[self.data_file]:
            with warnings.catch_warnings(action="ignore", category=ReadingWarning):  # see `said`
                return oa.read_trial(path, **_file_options(settings))
        for name in (option.name for option in (*flags.FILE, flags.COVARIATE)):
            if settings.get(name) and name not in (*_FOR_A_FILE_ALONE, *self.needs_no_file):
                raise ValueError(
                    f"{name} describes a file, but no {self.data_file} file was given. Give one, "
                    "or omit it."
                )
        return None


def report_for(notebook: str, variables: Settings, *, progress: bool = False) -> Analysis | Plan:
    """The analysis or the plan that a report notebook's parameters ask for.

    Parameters
    ----------
    notebook : {"analyze_trial", "plan_trial"}
    variables : dict
        Its `globals()`. With no data or no assumptions, the report is of an example.
    progress : bool
        Whether a long search shows a bar.

    Returns
    -------
    Analysis or Plan
        As `analyze` and `plan` give them.

    See Also
    --------
    read_settings : The parameters themselves.
    ordalt.analyze, ordalt.plan : The same reports, from Python.

    Examples
    --------
    >>> from ordalt.reporting import report_for
    >>> report_for("analyze_trial", {"alpha": "1%"}).alpha
    0.01
    """
    if HANDED_OVER in variables:
        return pickle.loads(Path(variables[HANDED_OVER]).read_bytes())
    kind = kind_of(as_choice(notebook, "notebook", ["analyze_trial", "plan_trial"]))
    return kind.check(read_settings(notebook, variables) | {"progress": progress})


def said(trial: Any, report: Analysis | Plan) -> list[str]:
    """What was read, and any warnings."""
    aloud = [trial.reading.aloud] if trial and trial.reading and trial.reading.aloud else []
    return [*aloud, *(f"Warning: {warning}" for warning in report.warnings)]


def keywords(group: Iterable[flags.Option], settings: Settings) -> dict[str, Any]:
    """The arguments that the settings give to the function which takes this group."""
    given = [option for option in group if settings.get(option.name) is not None]
    return {option.keyword or option.name: settings[option.name] for option in given}


def _file_options(settings: Settings) -> dict[str, Any]:
    given = keywords([*flags.FILE, flags.COVARIATE], settings)
    if given.pop("one_row_per_patient"):
        if settings["count"]:
            raise ValueError("Rows are either counted (--count) or one per patient; choose one.")
        given["count"] = False
    for condition in given.pop("where", []):
        column, _, value = condition.partition("=")
        given.setdefault("where", {}).setdefault(column, []).append(value)
    return given
