"""A report's headline answers: its test and effects, and its verdict at a margin."""

from dataclasses import dataclass, field

from ordalt.common import formats
from ordalt.common.showing import Shown, Table
from ordalt.inference.estimates import EffectEstimate
from ordalt.inference.testing import RandomizationResult
from ordalt.toolkit.inference.odds import OddsRatio
from ordalt.toolkit.inference.scores import OwnEffect


@dataclass(frozen=True)
class NonInferiority:
    """Whether the odds ratio's lower limit is above the margin; None without an odds ratio.

    Each of `doubts` is a clause that must go wherever the verdict does.
    """

    margin: float
    lower_limit: float
    shown: bool | None
    doubts: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        """`shown`, in words."""
        return {True: "shown", False: "not shown", None: "no verdict"}[self.shown]

    @property
    def but(self) -> str:
        """The doubts, as they follow the verdict in a sentence."""
        word = "but" if self.shown else "and"
        return f", {word} {' and '.join(self.doubts)}" if self.doubts else ""


@dataclass(frozen=True, repr=False)
class Answers(Shown):
    """A `test`, `estimate` and `model`, with covariates or without, and their chief numbers."""

    test: RandomizationResult = field(repr=False)
    estimate: EffectEstimate = field(repr=False)
    model: OddsRatio = field(repr=False)
    own_effect: OwnEffect | None
    pvalue: float
    method: str
    standard_error: float
    approximation_error: float
    effect: float
    interval: tuple[float, float]
    odds_ratio: float
    odds_ratio_interval: tuple[float, float]
    note: str

    @classmethod
    def of(
        cls,
        test: RandomizationResult,
        effect: EffectEstimate,
        model: OddsRatio,
        own: OwnEffect | None,
    ) -> "Answers":
        """Gather the chief numbers."""
        tested = test.pvalue, test.method, test.standard_error, test.approximation_error
        sized = effect.effect, effect.interval, model.odds_ratio, model.interval
        note = " ".join(dict.fromkeys([own.caveat if own else "", effect.caveat, model.note]))
        return cls(test, effect, model, own, *tested, *sized, note.strip())

    def cells(self, alpha: float) -> dict[str, str]:
        """Each effect with its interval, after the p-value."""
        each, level, cells = self.estimate, f"({100 * self.model.confidence:g}% CI)", {}
        if own := self.own_effect:
            cells[f"{own.name.capitalize()} {level}"] = own.bracketed
        effect = formats.bracketed(each.effect, each.interval, formats.chance)
        delta = formats.bracketed(each.cliffs_delta, each.cliffs_delta_interval, formats.signed)
        odds = formats.bracketed(self.odds_ratio, self.odds_ratio_interval)
        cells |= {f"Mann–Whitney effect {level}": effect, f"Cliff's delta {level}": delta}
        return {"Test": formats.p(self.pvalue, alpha), **cells, f"Common odds ratio {level}": odds}

    def _table(self) -> Table:
        facts = self.cells(0.05) | {"Test": formats.p_words(self.pvalue)}
        notes = [f"The p-value: {self.test.alternative}, {self.test.accuracy}.", self.note]
        return Table.of_facts("", facts, notes)
