"""The report of `ordalt plan`."""

from dataclasses import replace
from typing import Any

import ordalt as oa
from ordalt import display
from ordalt.common import formats
from ordalt.planning.goal import SAMPLED
from ordalt.planning.sizing import SampleSize
from ordalt.reporting.kinds import Settings
from ordalt.reporting.results import Result
from ordalt.toolkit.planning.plan import Plan
from ordalt.toolkit.reports import flags
from ordalt.toolkit.reports.trial import TrialReport, keywords, noted, said


class PlanTrial(TrialReport):
    holds = Plan
    data_file = "pilot"
    needs_no_file = ("levels", "lower_is_better")

    def check(self, settings: Settings) -> Plan:
        given = keywords(flags.PLAN, settings) | {"progress": settings.get("progress", False)}
        if settings["pilot"] and (settings["control"] or settings["treated"]):
            raise ValueError("The pilot supplies the marginals; leave out control and treated.")
        if pilot := self.trial(settings):
            return oa.plan(pilot, **given)
        if settings["control"]:
            scale = {name: settings[name] for name in self.needs_no_file}
            return oa.plan(settings["control"], **scale, **given)
        if settings["treated"] or settings["odds_ratio"] is not None:
            raise ValueError("Give the control distribution too, or a pilot study.")
        case = oa.paper.CASES[3]
        origin = "No assumptions were given, so this is the paper's Case 3."
        plan = oa.plan(oa.Marginals(case.treated, case.control, labels=settings["levels"]), **given)
        return replace(plan, stated=replace(plan.stated, origin=origin, read_as=""))

    def remarks(self, begun: Plan) -> list[str]:
        return said(begun.stated.pilot, begun)

    def answer(self, report: Plan) -> Any:
        return display.describe.size(report)

    def figure(self, report: Plan) -> Any:
        if not isinstance(report.recommended, SampleSize):
            return display.plots.outcome_bars(report.marginals)
        return display.plots.sample_size_curve(report.recommended, report.band)

    def results(self, report: Plan) -> list[Result]:
        design, target = report.design, report.goal.target
        numbers = {
            "recommended_n": report.recommended.n if report.recommended else None,
            "patients": design.n,
            "n_enrolled": design.n_enrolled,
            "achieved_power": design.sampled_power
            if design.association == "both"
            else design.power,
            "sampled_power": design.sampled_power,
        }
        aim = " to show non-inferiority" if report.margin else ""
        sampled = formats.power(design.sampled_power, design.sampled_standard_error, target)
        shown = {
            "Patients with an outcome": f"{design.n:,}{' (fixed)' if report.fixed_size else ''}",
            "To randomize": f"{design.n_enrolled:,}",
            "Power, sampled patients": sampled + aim,
        }
        if design.association not in ("both", SAMPLED):
            finite = formats.power(design.power, design.standard_error, target)
            shown["Power, finite population"] = finite
        if report.fixed_size and report.recommended:
            shown["Outcomes needed for the target"] = f"{report.recommended.n:,}"
        if report.detectable:
            numbers["detectable_odds_ratio"] = report.detectable.odds_ratio
            shown["Odds ratio detectable"] = formats.ratio(report.detectable.odds_ratio)
        return noted(report, numbers, shown)
