"""Kept only so that copies of released report notebooks still run.

Each is a thin call into an Analysis or a Plan. Add nothing here.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from ordalt.common.showing import Table
from ordalt.display import describe
from ordalt.planning.association import as_association
from ordalt.planning.assumptions import Assumptions
from ordalt.planning.goal import SAMPLED
from ordalt.reporting.parameters import Settings, file_options, report_for
from ordalt.toolkit.inference.analysis import Analysis, in_z

__all__ = ["file_options", "in_z"]


def trial_to_analyze(settings: Settings) -> Any:
    return _report("analyze_trial", settings).trial


def tested(trial: Any, settings: Settings) -> Any:
    return Analysis(
        trial, settings["statistic"], settings["alternative"], seed=settings["seed"]
    ).test


def plotted_strata(trial: Any) -> dict[str, Any]:
    return {name: trial.strata[name] for name in Analysis(trial).strata}


def assumptions(settings: Settings) -> Assumptions:
    plan = _report("plan_trial", settings)
    return replace(plan.stated, read_as=plan.read_as)


def plan_options(settings: Settings) -> dict[str, Any]:
    shared = {name: settings[name] for name in ("treated_share", "alpha", "alternative")}
    chosen = settings["association"]
    association = as_association("both" if chosen is None else chosen)
    return shared | {"association": association, "rng": settings["seed"]}


def recommended(marginals: Any, settings: Settings, *, progress: bool) -> Any:
    return _plan(Assumptions(marginals), settings, progress=progress, fixed_size=None).recommended


def association_band(marginals: Any, size: Any, settings: Settings) -> pd.DataFrame:
    plan = _plan(Assumptions(marginals), settings)
    vars(plan).update(recommended=size)  # where a cached property looks first
    return plan.band


def nearby_sizes(assumed: Assumptions, size: Any, settings: Settings) -> Table:
    plan = _plan(assumed, settings)
    vars(plan).update(recommended=size, assumed=assumed)
    return describe.nearby(plan)


def agreeing_with(design: Any, found: Any) -> Any:
    """Those notebooks simulate the design's powers a second time; this puts back the first."""
    table = found.table.copy()
    for name, power, error in (
        (design.association_of_power, design.power, design.standard_error),
        (SAMPLED, design.sampled_power, design.sampled_standard_error),
    ):
        row = table[table["association"] == name]
        # One table may go by two names, and then has the same κ and the same power.
        same = table["kappa"].isin(row["kappa"]) & table["power"].isin(row["power"])
        method = "monte-carlo" if error else "exact"
        table.loc[same, ["power", "standard_error", "method"]] = [power, error, method]
    if found.exhaustive:
        return replace(found, table=table)
    finite = table["power"].iloc[:-1]
    return replace(found, table=table, least=finite.min(), greatest=finite.max())


def _report(notebook: str, settings: Settings) -> Any:
    return report_for(notebook, settings)


def _plan(assumed: Assumptions, settings: Settings, **changes: Any) -> Any:
    return replace(_report("plan_trial", settings), stated=assumed, **changes)
