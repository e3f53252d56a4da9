from ordalt.display.describe.studies import study
from ordalt.toolkit.display.analysis import (
    benefit,
    covariates,
    effect,
    noninferiority,
    odds_ratio,
    results,
    scope,
    test,
)
from ordalt.toolkit.display.plan import (
    analysis_command,
    association,
    assumptions,
    nearby,
    protocol,
    size,
)
from ordalt.toolkit.display.tables import missing, strata, test_in_full

__all__ = [
    "analysis_command",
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
