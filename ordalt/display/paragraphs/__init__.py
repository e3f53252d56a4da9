"""The generated prose of the two analyst reports."""

from ordalt.display.paragraphs.analysis import (
    analysis_methods,
    arm_names,
    benefit_limits,
    effect_answer,
    findings,
    model_answer,
    scope,
    test_answer,
)
from ordalt.display.paragraphs.plan import (
    association_caveat,
    detectable_answer,
    methods,
    recommendation,
)
from ordalt.display.paragraphs.tables import missing_table, strata_table, test_table

__all__ = [
    "analysis_methods",
    "arm_names",
    "association_caveat",
    "benefit_limits",
    "detectable_answer",
    "effect_answer",
    "findings",
    "methods",
    "missing_table",
    "model_answer",
    "recommendation",
    "scope",
    "strata_table",
    "test_answer",
    "test_table",
]
