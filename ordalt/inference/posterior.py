"""The Bayesian counterpart: Dirichlet marginals, joined by the paper's P_λ."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ordalt.inference.bounds import QUANTITIES
from ordalt.outcomes.kinds import Floats, Number, Seed
from ordalt.outcomes.numbers import as_fraction, as_share, as_whole
from ordalt.outcomes.options import as_generator, require
from ordalt.outcomes.showing import Shown, Table
from ordalt.outcomes.trial import Trial

_WORDS = {**QUANTITIES, "mann_whitney_effect": "Mann–Whitney effect"}


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Shown):
    """Posterior draws of no_harm, benefit, net_benefit and mann_whitney_effect, given λ."""

    samples: pd.DataFrame
    lam: float

    def summary(self, *, credibility: float = 0.95) -> pd.DataFrame:
        """Each quantity's mean, its central interval, and the mean's Monte Carlo error."""
        tail = float(1 - as_share(credibility, "credibility")) / 2
        return pd.DataFrame(
            {
                "mean": self.samples.mean(),
                "lower": self.samples.quantile(tail),
                "upper": self.samples.quantile(1 - tail),
                "standard_error": self.samples.sem(),
            }
        )

    def _table(self) -> Table:
        summary = self.summary()
        return Table.of(
            f"Posterior at λ = {self.lam:g}, with 95% credible intervals",
            ["", "mean", "lower", "upper"],
            [[_WORDS[name], *row[:3]] for name, *row in summary.itertuples()],
            [
                f"From {len(self.samples):,} draws; the means have Monte Carlo errors of at most "
                f"{summary['standard_error'].max():.4f}."
            ],
        )


def posterior(
    trial: Trial, *, lam: Number, prior: Number = 1, draws: int = 20_000, rng: Seed = None
) -> Posterior:
    """Draw the effects of the population from which the trial's units were sampled.

    This is the Bayesian counterpart that the paper's Section 5 asks for.

    Parameters
    ----------
    trial : Trial
    lam : float
        λ. The data say nothing about it, so it is given, not learnt.
    prior : float
        Each arm has a Dirichlet prior worth this many units per category.
    draws : int
    rng : int or Generator, optional

    Returns
    -------
    Posterior
        With `samples` and `summary(credibility=0.95)`, as DataFrames.

    Examples
    --------
    >>> belief = oa.posterior(oa.trials.ARTHRITIS, lam=1, rng=0)
    >>> f"{belief.summary().loc['benefit', 'mean']:.2f}"
    '0.53'
    """
    require(trial, "trial", Trial)
    weight = float(as_share(lam, "lam (λ)", closed=True))
    units = float(as_fraction(prior, "prior"))
    if units <= 0:
        raise ValueError(f"prior must be above 0, such as 1 or 0.5, but got {prior}.")
    draws = as_whole(draws, "draws", least=2, most=10_000_000 // len(trial.labels))
    generator = as_generator(rng)
    p1 = generator.dirichlet(trial.treated + units, draws)
    p0 = generator.dirichlet(trial.control + units, draws)

    wins, losses = _beats(p1, p0), _beats(p0, p1)
    excess, deficit = np.maximum(p1 - p0, 0), np.maximum(p0 - p1, 0)
    moved = excess.sum(axis=1)
    # As in max_kappa: under dominance every unit that moves, moves up.
    dominates = (np.cumsum(p1 - p0, axis=1)[:, :-1] <= 0).all(axis=1)
    moved_down = np.where(dominates, 0, _beats(deficit, excess) / np.maximum(moved, 1e-300))
    benefit = weight * wins + (1 - weight) * (moved - moved_down)
    harm = weight * losses + (1 - weight) * moved_down
    samples = {
        "no_harm": 1 - harm,
        "benefit": benefit,
        "net_benefit": benefit - harm,
        "mann_whitney_effect": (1 + wins - losses) / 2,
    }
    return Posterior(pd.DataFrame(samples), weight)


def _beats(first: Floats, second: Floats) -> Floats:
    """Σ first[k]·second[l] over k > l, for each row."""
    return (first * (np.cumsum(second, axis=1) - second)).sum(axis=1)
