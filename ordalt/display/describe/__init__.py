"""The sections of the reports, in words and tables. Each takes an Analysis, a Plan or a Study."""

from ordalt.display.describe.analysis import (
    benefit,
    covariates,
    effect,
    noninferiority,
    odds_ratio,
    results,
    scope,
    test,
)
from ordalt.display.describe.plan import association, assumptions, nearby, protocol, size
from ordalt.display.describe.studies import study
from ordalt.display.describe.tables import missing, strata, test_in_full

__all__ = [
    "association",
    "assumptions",
    "benefit",
    "covariates",
    "effect",
    "missing",
    "nearby",
    "noninferiority",
    "odds_ratio",
    "protocol",
    "results",
    "scope",
    "size",
    "strata",
    "study",
    "test",
    "test_in_full",
]
