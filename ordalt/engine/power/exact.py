"""Exact power: the probability of every observable table that the exact test rejects."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ordalt.common.kinds import Floats, Ints
from ordalt.engine import costs
from ordalt.engine.counting import compositions, count_compositions
from ordalt.engine.nulls.null import MAX_LISTED_CELLS, extremeness
from ordalt.engine.nulls.urn import Urn, typical_pooled
from ordalt.engine.power.convolution import convolved_powers
from ordalt.engine.power.laws import FiniteLaw, InfiniteLaw, Law, multinomial_limits
from ordalt.engine.power.rule import Rule, distinct_rows

NEGLECT = 1e-11  # the probability that each trimming step may leave out
TRIMMING_STEPS = 5
MAX_SECONDS = 60.0

_MAX_GRID = 4e6
_MAX_SPECTRA = 3e7  # floats held at once
_BLOCK_PAIRS = 200_000


@dataclass(frozen=True)
class ExactPlan:
    """A way to get exact powers, and a machine-independent estimate of how long it takes."""

    seconds: float
    run: Callable[[], Sequence[float]]
    left_out: float = 0.0  # the probability that trimming may have dropped, if worth a word


def plan_exact(laws: Sequence[Law], rule: Rule, neglect: float = NEGLECT) -> ExactPlan:
    """Plan exact power for one infinite law, or for finite ones that share their margins.

    The error is at most TRIMMING_STEPS times `neglect`.
    """
    laws, rule = rule.simplest(laws)
    first, n = laws[0], rule.n_treated + rule.n_control
    finite = [law for law in laws if isinstance(law, FiniteLaw)]
    # The fewer units a table fixes on its diagonal, the further its pooled counts can roam.
    diagonals = np.array([np.diag(law.counts) for law in finite])
    widest = [laws[index] for index in set(diagonals.argmin(axis=0))] if finite else laws
    limits = np.array([law.pooled_limits(neglect) for law in widest])
    low, high = limits[:, 0].min(axis=0), limits[:, 1].max(axis=0)
    margins = count_compositions(low, high, n)

    if isinstance(first, InfiniteLaw):
        plans = [_plan_infinite(first, rule, low, high, neglect)]
    else:
        plans = [_plan_convolved(finite, rule, low, high, neglect)]
        if len(finite) <= 100:
            plans.append(_plan_listed(finite, rule))
            margins = min(margins, sum(law.cells.n_tables for law in finite))
    best = min(plans, key=lambda plan: plan.seconds)
    if best.seconds > MAX_SECONDS:
        return best
    each = rule.seconds_per_margin(typical_pooled(np.add(*first.mean())), high > 0)
    # Rounding noise must not turn a power of 0 or 1 into something just outside [0, 1].
    return ExactPlan(
        best.seconds + margins * each, lambda: np.clip(best.run(), 0, 1).round(14).tolist()
    )


def _plan_listed(laws: Sequence[FiniteLaw], rule: Rule) -> ExactPlan:
    """List how many units of each cell are treated: best for few units in many categories."""

    def power(law: FiniteLaw) -> float:
        chosen, probabilities = law.cells.tables()
        treated, control = law.observe(chosen)
        return probabilities[rule.rejects(treated, control, distinct_rows(treated + control))].sum()

    sizes = [law.cells.n_tables * max(len(law.cells.pooled), len(law.counts)) for law in laws]
    seconds = costs.LISTED_POPULATION * len(laws) + costs.LISTED_CELL * sum(sizes)
    if max(sizes) > MAX_LISTED_CELLS:
        seconds = math.inf
    return ExactPlan(seconds, lambda: [power(law) for law in laws])


def _plan_convolved(
    laws: Sequence[FiniteLaw], rule: Rule, low: Ints, high: Ints, neglect: float
) -> ExactPlan:
    counts = laws[0].counts
    treated = Urn(counts.sum(axis=1), rule.n_treated, neglect)
    control = Urn(counts.sum(axis=0), rule.n_control, neglect)

    def run() -> Sequence[float]:
        arms, controls = (_likely(*urn.tables(), neglect)[0] for urn in (treated, control))
        rejections = _Rejections(rule, arms, controls, low, high)
        return convolved_powers([law.counts for law in laws], arms, controls, rejections)

    grid = _grid_size(*control.limits)
    spans = np.diff(treated.limits, axis=0) + 1
    if _too_wide(treated.limits, control.limits) or 2 * grid * spans.max() > _MAX_SPECTRA:
        return ExactPlan(math.inf, run)
    pairs, rows = treated.n_tables * grid, len(counts)
    each = costs.MULTIPLIED_PAIR * rows * pairs + costs.MULTIPLIED_ROW * rows
    spectrum = costs.SPECTRUM_POINT * grid * spans.sum() + costs.SPECTRUM_ROW * rows
    if grid * spans.sum() * min(len(laws), 500) > _MAX_SPECTRA:
        return ExactPlan(math.inf, run)
    region = pairs * (rule.statistic.pair_seconds(rows) + costs.TRANSFORMED_PAIR)
    return ExactPlan(region + len(laws) * each + min(len(laws), 1000) * spectrum, run)


def _plan_infinite(
    law: InfiniteLaw, rule: Rule, low: Ints, high: Ints, neglect: float
) -> ExactPlan:
    limits = [multinomial_limits([arm], neglect) for arm in law.arms]

    def run() -> Sequence[float]:
        (arms, arm_chances), (controls, control_chances) = (
            _likely(*_multinomial(size, shares, *limit), neglect)
            for (size, shares), limit in zip(law.arms, limits, strict=True)
        )
        rejections = _Rejections(rule, arms, controls, low, high)
        block = max(1, _BLOCK_PAIRS // len(controls))
        parts = [slice(start, start + block) for start in range(0, len(arms), block)]
        return [
            sum(
                np.einsum("a,ac,c", arm_chances[p], rejections(arms[p]), control_chances)
                for p in parts
            )
        ]

    if _too_wide(limits[0], limits[1]):
        return ExactPlan(math.inf, run)
    pairs = count_compositions(*limits[0], law.n_treated)
    pairs *= count_compositions(*limits[1], law.n_control)
    return ExactPlan(pairs * rule.statistic.pair_seconds(len(low)), run)


class _Rejections:
    """Which (treated arm, control arm) pairs the test rejects, from a grid of critical values."""

    def __init__(self, rule: Rule, arms: Ints, controls: Ints, low: Ints, high: Ints) -> None:
        self.rule, self.controls = rule, controls
        start = arms.min(axis=0) + controls.min(axis=0)
        stop = arms.max(axis=0) + controls.max(axis=0)
        sizes = stop - start + 1
        sizes[sizes.argmax()] = 1  # the total fixes one count
        self.strides = np.where(sizes > 1, np.cumprod(sizes) // sizes, 0)
        margins = compositions(
            np.maximum(start, low), np.minimum(stop, high), rule.n_treated + rule.n_control
        )
        # Pooled counts outside the limits are all but impossible; they never reject.
        self.critical = np.full(sizes.prod(), np.inf)
        self.critical[(margins - start) @ self.strides] = rule.critical_values(margins)
        self.control_offsets = (controls - start) @ self.strides

    def __call__(self, arms: Ints) -> np.ndarray:
        values = self.rule.statistic.pairwise(arms, self.controls)
        critical = self.critical.take(np.add.outer(arms @ self.strides, self.control_offsets))
        return extremeness(values, self.rule.alternative) > critical


def _grid_size(low: Ints, high: Ints) -> float:
    return math.prod(float(width) for width in sorted(high - low + 1)[:-1])


def _too_wide(treated: tuple[Ints, Ints], control: tuple[Ints, Ints]) -> bool:
    return _grid_size(treated[0] + control[0], treated[1] + control[1]) > _MAX_GRID


def _likely(tables: Ints, probabilities: Floats, neglect: float) -> tuple[Ints, Floats]:
    """Drop the least likely tables while together they stay below `neglect`."""
    order = np.argsort(probabilities, kind="stable")
    kept = np.sort(order[np.cumsum(probabilities[order]) > neglect])
    return tables[kept], probabilities[kept]


def _multinomial(size: int, shares: Floats, low: Ints, high: Ints) -> tuple[Ints, Floats]:
    tables = compositions(low, high, size)
    logs = (special.xlogy(tables, shares) - special.gammaln(tables + 1)).sum(axis=1)
    weights = np.exp(logs - logs.max())
    return tables, weights / weights.sum()
