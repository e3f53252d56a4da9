"""What a study found, and every choice that its page makes from those powers."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

import pandas as pd

from ordalt.common.showing import Shown, Table
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.goal import NOISE_MARGIN, SAMPLED

_CLOSE_SIZES = 1.2  # sizes within this factor are compared directly
_LEAST_CHANGE = 0.001  # of power along λ that is worth a word


@dataclass(frozen=True)
class Finding:
    """One statistic's size, which held at every multiple of `step` up to `checked_to`.

    `detects` is "benefit", "harm" or "either", and None for a signed statistic that sees no effect.
    A dichotomy has `cut` categories on its worse side.
    `fault` is "blind" if no size would do, "beyond" if the size is past the search (`formula_n` is
    then the large-sample formula's, if there is one), "limit" if some other work was past our
    limits, "unreached" if no size was found for a function that may be blind, and "error" if the
    statistic itself failed; `reason` then says more.
    """

    statistic: str
    title: str
    meaning: str
    detects: str | None
    cut: int | None = None
    recommended_n: int | None = None
    step: int | None = None
    checked_to: int | None = None
    fault: str = ""
    reason: str = ""
    n_enrolled: int | None = None
    formula_n: int | None = None


@dataclass(frozen=True)
class Least:
    """A power, and where it is: at a λ, at a named table, or for "superpopulation"."""

    power: float
    standard_error: float
    association: Any


def crosses(marginals: Marginals) -> bool:
    """Whether treatment does better at one cut of the scale and worse at another."""
    swapped = Marginals(marginals.control, marginals.treated)
    return not marginals.treated_dominates and not swapped.treated_dominates


def ranked(findings: list[Finding], *, crossing: bool) -> list[Finding]:
    """The fewest patients first, but tests of a benefit before all others if the marginals cross.

    A test with no direction may then owe its power to the harm.
    """

    def place(finding: Finding) -> tuple[bool, int, float]:
        kind = ["benefit", "either", "harm", None].index(finding.detects) if crossing else 0
        needed = finding.recommended_n or finding.formula_n or math.inf
        return finding.recommended_n is None, kind, needed

    return sorted(findings, key=place)


def rivals(finding: Finding, findings: list[Finding]) -> list[Finding]:
    """Those with fewer patients that it is compared with: the first, and a close one just ahead."""
    place, needed = findings.index(finding), finding.recommended_n
    if not place or not needed:
        return []
    candidates = [findings[0]]
    if needed < _CLOSE_SIZES * (findings[place - 1].recommended_n or 0):
        candidates.append(findings[place - 1])
    return [each for each in candidates if (each.recommended_n or 0) < needed]


def _first(rows: pd.DataFrame) -> Least | None:
    if rows.empty:
        return None
    row = rows.iloc[0]
    return Least(float(row["power"]), float(row["standard_error"]), row["association"])


@dataclass(frozen=True, repr=False, eq=False)
class Study(Shown):
    """The `findings`, best first, and all the `powers` behind them.

    `powers` has a row for each statistic, `effect` (the share of the assumed one), n and
    `association`. `populations` describes those of the grid. The smaller effects are studied at
    `leading_size`: the first finding's, or failing that `n` or the largest of the `sizes`. Sizes
    count patients with an outcome, and `n` is what `dropout` leaves of a fixed `n_enrolled`.
    """

    marginals: Marginals
    target: float
    alpha: float
    alternative: str
    treated_share: Fraction
    lambdas: tuple[float, ...]
    sizes: tuple[int, ...]
    n: int | None
    leading_size: int
    findings: list[Finding]
    effects: dict[float, Marginals]
    powers: pd.DataFrame
    populations: pd.DataFrame
    n_enrolled: int | None = None
    dropout: Fraction = Fraction(0)

    _derived = ("results",)

    def powers_of(self, finding: Finding, n: int | None, effect: float = 1) -> pd.DataFrame:
        """The rows of `powers` for one statistic and size."""
        rows = self.powers[self.powers["statistic"] == finding.statistic]
        return rows[(rows["n"] == n) & (rows["effect"] == effect)]

    def least(self, finding: Finding, n: int | None, effect: float = 1) -> Least | None:
        """A statistic's least power with n patients, if it was worked out."""
        rows = self.powers_of(finding, n, effect)
        return _first(rows.sort_values("power", kind="stable"))

    def sampled(self, finding: Finding, n: int | None) -> Least | None:
        """Its power for n sampled patients."""
        rows = self.powers_of(finding, n)
        return _first(rows[rows["association"] == SAMPLED])

    def worst(self, finding: Finding, n: int | None) -> Least | None:
        """Its least power; or, if it has no effect to find, its greatest rate of false claims."""
        if finding.fault != "blind":
            return self.least(finding, n)
        return _first(self.powers_of(finding, n).sort_values("power", ascending=False))

    def close_to(self, finding: Finding) -> Finding | None:
        """A rival with whose fewer patients this statistic may well meet the target too."""
        for rival in rivals(finding, self.findings):
            least = self.least(finding, rival.recommended_n)
            if least and least.power + NOISE_MARGIN * least.standard_error >= self.target:
                return rival
        return None

    def trend(self, finding: Finding) -> int | None:
        """Whether power at the leading size rises (1) or falls (−1) from the first λ to the last.

        It is 0 for a change that is tiny, or that simulation error could explain.
        """
        rows = self.powers_of(finding, self.leading_size).set_index("association")
        if rows.empty:
            return None
        first, last = rows.loc[self.lambdas[0]], rows.loc[self.lambdas[-1]]
        noise = NOISE_MARGIN * math.hypot(first["standard_error"], last["standard_error"])
        change = last["power"] - first["power"]
        if abs(change) <= max(noise, _LEAST_CHANGE):
            return 0
        return 1 if change > 0 else -1

    @property
    def fewest(self) -> Finding | None:
        """The first finding, if it clearly beats the others and cannot owe that to a harm."""
        first, *others = self.findings
        sizes = [size for each in others if (size := each.recommended_n or each.formula_n)]
        if not first.recommended_n or not sizes or (self.crosses and first.detects != "benefit"):
            return None
        is_clear = first.recommended_n < min(sizes) and first not in map(self.close_to, others)
        return first if is_clear else None

    @property
    def drawn(self) -> pd.DataFrame:
        """The `powers` of the figures, which are at the `lambdas` and for sampled patients."""
        return self.powers[self.powers["association"].isin([*self.lambdas, SAMPLED])]

    @property
    def curves(self) -> pd.DataFrame:
        """The `powers` at the assumed effect, up to a little beyond the largest of the `sizes`."""
        drawn = self.drawn
        return drawn[(drawn["effect"] == 1) & (drawn["n"] <= _CLOSE_SIZES * max(self.sizes))]

    @property
    def harmed(self) -> int | None:
        """How many of the worst categories together gain most under treatment, if any gain."""
        pairs = self.marginals.pairs
        excess = {j: sum(p1 - p0 for p1, p0 in pairs[:j]) for j in self.marginals.failing_cuts}
        return max(excess, key=excess.__getitem__, default=None)

    @property
    def crosses(self) -> bool:
        """Whether treatment does better at one cut of the scale and worse at another."""
        return crosses(self.marginals)

    @property
    def has_common_odds_ratio(self) -> bool:
        """Whether one odds ratio, other than 1, holds at each of several cuts."""
        below = zip(
            accumulate(self.marginals.treated), accumulate(self.marginals.control), strict=True
        )
        ratios = [p1 * (1 - p0) / (p0 * (1 - p1)) for p1, p0 in below if p0 and p1 < 1]
        return len(ratios) > 1 and len(set(ratios)) == 1 and ratios[0] != 1

    @property
    def grid(self) -> pd.DataFrame:
        """The columns of `power_grid` at the `sizes`, with the power for sampled patients."""
        powers = self.drawn.query("effect == 1").drop(columns="effect")
        is_sampled = powers["association"] == SAMPLED
        finite = powers[~is_sampled].rename(columns={"association": "lam"}).astype({"lam": float})
        sampled = powers[is_sampled].set_index(["statistic", "n"])[["power", "standard_error"]]
        grid = finite.merge(self.populations).join(
            sampled.add_prefix("sampled_"), ["statistic", "n"]
        )
        columns = ["case", "statistic", *self.populations, "power", "standard_error"]
        columns += ["approximation_error", "method", "sampled_power", "sampled_standard_error"]
        return grid.assign(case=1, approximation_error=0.0)[columns]

    @property
    def results(self) -> list[dict[str, Any]]:
        """The headline numbers of each finding. A power is its `worst`, unless named sampled."""
        rows = []
        for each in self.findings:
            row: dict[str, Any] = {"statistic": each.statistic, "recommended_n": each.recommended_n}
            row |= self._columns(each, each.recommended_n, "achieved_power", "")
            row |= {"detects": each.detects, "n_enrolled": each.n_enrolled}
            if self.n:
                row |= self._columns(each, self.n, "power_at_n", "_at_n")
            if any(other.formula_n for other in self.findings):
                row["formula_n"] = each.formula_n
            rows.append(row)
        return rows

    def _columns(self, finding: Finding, n: int | None, power: str, end: str) -> dict[str, Any]:
        worst, sampled = self.worst(finding, n), self.sampled(finding, n)
        return {
            power: worst and worst.power,
            f"standard_error{end}": worst and worst.standard_error,
            f"sampled_power{end}": sampled and sampled.power,
        }

    def _table(self) -> Table:
        notes = ["Each power is the least over sampled patients and the associations."]
        if not self.marginals.treated_dominates:
            notes.append(self.marginals.explain_dominance())
        notes += [f"{each.statistic}: {each.reason}" for each in self.findings if each.reason]
        if self.n and any(each.fault == "blind" for each in self.findings):
            notes.append("With no effect to find, power_at_n is the greatest rate of false claims.")
        rows = self.results
        title = f"Patients needed for power {self.target:g}"
        return Table.of(title, rows[0], (row.values() for row in rows), notes)
