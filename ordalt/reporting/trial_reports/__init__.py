"""The inputs and numbers of the two analyst reports, shared by their notebooks and by --json."""

from ordalt.reporting.trial_reports.analysis import (
    analysis_numbers,
    in_z,
    plotted_strata,
    tested,
)
from ordalt.reporting.trial_reports.assumed import assumptions
from ordalt.reporting.trial_reports.plan import (
    agreeing_with,
    association_band,
    nearby_sizes,
    plan_numbers,
    plan_options,
    recommended,
)
from ordalt.reporting.trial_reports.source import file_options, trial_to_analyze

__all__ = [
    "agreeing_with",
    "analysis_numbers",
    "association_band",
    "assumptions",
    "file_options",
    "in_z",
    "nearby_sizes",
    "plan_numbers",
    "plan_options",
    "plotted_strata",
    "recommended",
    "tested",
    "trial_to_analyze",
]
