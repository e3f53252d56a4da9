"""From a notebook's parameters to its report, catching mistakes before a kernel starts."""

import pickle
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import ordalt as oa
from ordalt.common.numbers import arm_sizes
from ordalt.common.options import as_choice
from ordalt.common.texts import suggestion
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.inference.choosing import choose_statistic
from ordalt.planning.assumptions import ONE_EFFECT
from ordalt.planning.formulas import as_target
from ordalt.reporting import catalog, options
from ordalt.reporting.study import read_study
from ordalt.toolkit.inference.analysis import Analysis
from ordalt.toolkit.planning.plan import Plan
from ordalt.toolkit.reading.reader import ReadingWarning

Settings = Mapping[str, Any]
# Names the file in which a command leaves its kernel the report that it has begun.
HANDED_OVER = "report_from_the_command"

_NEEDS_NO_FILE = (
    "levels",
    "lower_is_better",
    "one_row_per_patient",
    "missing",
    "sheet",
    "encoding",
)


def settings(notebook: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A notebook's defaults, overridden by the given values read as their proper types."""
    values, kind = catalog.defaults(notebook), catalog.kind(notebook)
    ours = catalog.defaults(kind) if kind else {}
    samples = catalog.samples(notebook)
    # A user's copy may have edited defaults, and may be the output of an earlier run.
    edited = {
        name: value
        for name, value in (values | catalog.defaults(notebook, "injected-parameters")).items()
        if name in values
        and value is not catalog.COMPUTED
        and value != ours.get(name, values[name])
    }
    for name, value in (edited | dict(given)).items():
        if name not in values:
            raise ValueError(
                f"{notebook} has no parameter {name!r}.{suggestion(name, values)} "
                f"It takes {', '.join(values) or 'none, since no cell is tagged parameters'}."
            )
        if value is None or (value == "" and ours.get(name) is None):
            values[name] = ours.get(name, values[name])
        else:
            read = options.reader_for(name, kind) if name in ours else options.like(samples[name])
            values[name] = read(value, name)
    return values


def read_settings(notebook: str, variables: Settings) -> dict[str, Any]:
    """Read a running notebook's parameters, which papermill may have left as text.

    Parameters
    ----------
    notebook : str
        Which of ours it is, or was copied from.
    variables : dict
        Its `globals()`.

    Returns
    -------
    dict
        Each parameter as its proper type, or its default if the notebook lacks it.

    Examples
    --------
    >>> from ordalt.reporting import read_settings
    >>> read_settings("plan_trial", {"control": "0.3,0.7"})["control"]
    [0.3, 0.7]
    """
    names = catalog.defaults(notebook).keys() & variables  # an older copy has fewer
    return settings(notebook, {name: variables[name] for name in names})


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

    Examples
    --------
    >>> from ordalt.reporting import report_for
    >>> report_for("analyze_trial", {"alpha": "1%"}).alpha
    0.01
    """
    if HANDED_OVER in variables:
        return pickle.loads(Path(variables[HANDED_OVER]).read_bytes())
    values = read_settings(
        as_choice(notebook, "notebook", ["analyze_trial", "plan_trial"]), variables
    )
    if notebook == "analyze_trial":
        keywords = _keywords(options.ANALYZE, values)
        default = oa.analyze(oa.trials.STREPTOMYCIN, **keywords)  # checks them before a long read
        trial = _trial(values, "data", "lower_is_better")
        return oa.analyze(trial, **keywords) if trial else default
    keywords = _keywords(options.PLAN, values)
    keywords["progress"] = progress
    if values["pilot"] and (values["control"] or values["treated"]):
        raise ValueError("The pilot supplies the marginals; leave out control and treated.")
    if pilot := _trial(values, "pilot"):
        return oa.plan(pilot, **keywords)
    if values["control"]:
        scale = {name: values[name] for name in ("levels", "lower_is_better")}
        return oa.plan(values["control"], **scale, **keywords)
    if values["treated"] or values["odds_ratio"] is not None:
        raise ValueError(ONE_EFFECT)
    case, origin = oa.paper.CASES[3], "No assumptions were given, so this is the paper's Case 3."
    example = oa.plan(oa.Marginals(case.treated, case.control, labels=values["levels"]), **keywords)
    return replace(example, stated=replace(example.stated, origin=origin, read_as=""))


def check_together(notebook: str, values: Settings) -> Analysis | Plan | None:
    """Refuse values that are each fine alone but could not run together; give any report."""
    kind = catalog.kind(notebook)
    if kind is None or catalog.COMPUTED in values.values():
        return None
    if kind in ("analyze_trial", "plan_trial"):
        return report_for(kind, values)
    values = catalog.defaults(kind) | dict(values)
    if kind in ("03_alternatives", "04_simulation"):
        with warnings.catch_warnings(action="ignore"):  # the notebook itself reports these
            marginals = oa.Marginals(values["treated"], values["control"])
    if kind == "power_study":
        read_study(values)
    elif kind == "02_randomization_tests":
        oa.trials.named(values["trial_name"])
        as_choice(values["alternative"], "alternative", ALTERNATIVES)
    elif kind == "04_simulation":
        arm_sizes(min(values["sizes"]), None, values["treated_share"])
        as_target(values["power"], values["alpha"])
        for statistic in values["statistics"]:
            choose_statistic(statistic, None, marginals.labels, "two-sided")
    elif kind == "05_discussion":
        oa.trials.stratified(values["trial_name"])
    return None


def remarks(report: Analysis | Plan) -> list[str]:
    """What a command says on standard error: what it read, and any warnings."""
    trial = report.trial if isinstance(report, Analysis) else report.stated.pilot
    aloud = [trial.reading.aloud] if trial and trial.reading and trial.reading.aloud else []
    return [*aloud, *(f"Warning: {warning}" for warning in report.warnings)]


def file_options(settings: Settings) -> dict[str, Any]:
    """The arguments of `read_trial` that the settings ask for."""
    keywords = _keywords([*options.FILE, options.COVARIATE], settings)
    if keywords.pop("one_row_per_patient"):
        if settings["count"]:
            raise ValueError("Rows are either counted (--count) or one per patient; choose one.")
        keywords["count"] = False
    for condition in keywords.pop("where", []):
        column, _, value = condition.partition("=")
        keywords.setdefault("where", {}).setdefault(column, []).append(value)
    return keywords


def _trial(values: Settings, source: str, *others: str) -> oa.Trial | oa.StratifiedTrial | None:
    """The trial in the file that `source` names. Without one, no option may describe a file."""
    if values[source]:
        with warnings.catch_warnings(action="ignore", category=ReadingWarning):  # see `remarks`
            return oa.read_trial(values[source], **file_options(values))
    for option in (*options.FILE, options.COVARIATE):
        if values.get(option.name) and (option.name not in _NEEDS_NO_FILE or option.name in others):
            raise ValueError(
                f"{option.name} describes a file, but no {source} file was given. Give one, or "
                "omit it."
            )
    return None


def _keywords(group: Iterable[options.Option], values: Settings) -> dict[str, Any]:
    given = [option for option in group if values.get(option.name) is not None]
    return {option.keyword or option.name: values[option.name] for option in given}
