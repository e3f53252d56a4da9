"""The report of `ordalt plan`."""

from dataclasses import replace
from typing import Any

import ordalt as oa
from ordalt import display
from ordalt.planning.gauge import tables_in_a_search
from ordalt.planning.sizing import SampleSize
from ordalt.reporting.kinds import Settings
from ordalt.toolkit.planning.plan import Plan
from ordalt.toolkit.reports import flags
from ordalt.toolkit.reports.trial import TrialReport, keywords, said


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
        forecast = begun.goal.statistic.delay(tables_in_a_search(begun.goal))
        return said(begun.stated.pilot, begun) + [forecast] * bool(forecast)

    def answer(self, report: Plan) -> Any:
        return display.describe.size(report)

    def figure(self, report: Plan) -> Any:
        if not isinstance(report.recommended, SampleSize):
            return display.plots.outcome_bars(report.marginals)
        return display.plots.sample_size_curve(report.recommended, report.band)
