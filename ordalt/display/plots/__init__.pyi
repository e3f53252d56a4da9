from ordalt.display.plots.alternatives import dominance, heat_maps, lambda_set
from ordalt.display.plots.power import figure1, power_functions
from ordalt.display.plots.simulation import agreement, lines, power_histogram, spread_of_u
from ordalt.display.plots.sizes import sample_size_curve
from ordalt.display.plots.studies import study
from ordalt.display.plots.trials import null_distribution, outcome_bars
from ordalt.toolkit.display.forests import against_margin, cut_odds_ratios, strata_forest

__all__ = [
    "against_margin",
    "agreement",
    "cut_odds_ratios",
    "dominance",
    "figure1",
    "heat_maps",
    "lambda_set",
    "lines",
    "null_distribution",
    "outcome_bars",
    "power_functions",
    "power_histogram",
    "sample_size_curve",
    "spread_of_u",
    "strata_forest",
    "study",
]
