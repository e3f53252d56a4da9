"""The sections of the two reports, in words and tables. Each takes an Analysis or a Plan."""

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
    "test",
    "test_in_full",
]
