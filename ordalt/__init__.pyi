# The public names. `lazy.attach` loads each from here when it is first used.

from ordalt.alternatives.calibration import calibrate
from ordalt.alternatives.couplings import (
    comonotone,
    countermonotone,
    hellinger_sequence,
    independent,
    max_kappa,
    max_kappa_is_unique,
    min_kappa,
    mixture,
)
from ordalt.alternatives.feasible import feasible_lambdas
from ordalt.alternatives.theorem import corollary_matrix, theorem_steps
from ordalt.common.kinds import TooLargeError
from ordalt.examples import paper, trials
from ordalt.inference.bounds import effect_bounds, posterior
from ordalt.inference.estimates import estimate_effect
from ordalt.inference.testing import null_distribution, randomization_test
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.population import Population
from ordalt.outcomes.trial import StratifiedTrial, Trial
from ordalt.planning.association import power_range
from ordalt.planning.blocking import blocking_gain
from ordalt.planning.formulas import classical_sample_sizes
from ordalt.planning.grid import power_grid
from ordalt.planning.power import power, superpopulation_power
from ordalt.planning.sizing import detectable_odds_ratio, power_at_size, sample_size
from ordalt.planning.study import study
from ordalt.toolkit.inference.analysis import analyze
from ordalt.toolkit.inference.cuts import cut_effects
from ordalt.toolkit.inference.missing import extreme_cases
from ordalt.toolkit.inference.odds import odds_ratio
from ordalt.toolkit.planning.plan import plan
from ordalt.toolkit.reading.reader import read_trial

__version__: str

__all__ = [
    "Joint",
    "Marginals",
    "Population",
    "StratifiedTrial",
    "TooLargeError",
    "Trial",
    "analyze",
    "blocking_gain",
    "calibrate",
    "classical_sample_sizes",
    "comonotone",
    "corollary_matrix",
    "countermonotone",
    "cut_effects",
    "detectable_odds_ratio",
    "effect_bounds",
    "estimate_effect",
    "extreme_cases",
    "feasible_lambdas",
    "hellinger_sequence",
    "independent",
    "max_kappa",
    "max_kappa_is_unique",
    "min_kappa",
    "mixture",
    "null_distribution",
    "odds_ratio",
    "paper",
    "plan",
    "posterior",
    "power",
    "power_at_size",
    "power_grid",
    "power_range",
    "randomization_test",
    "read_trial",
    "sample_size",
    "study",
    "superpopulation_power",
    "theorem_steps",
    "trials",
]
