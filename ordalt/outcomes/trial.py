"""What an experiment shows: how many units of each arm fell in each category."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ordalt.outcomes.kinds import Ints, set_fields
from ordalt.outcomes.lists import as_counts, as_labels, two_arms
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.numbers import as_whole
from ordalt.outcomes.options import require
from ordalt.outcomes.reading import Reading
from ordalt.outcomes.showing import Shown, Table

MAX_STRATA = 200


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Trial(Shown):
    """Observed counts by arm, from the worst category to the best."""

    treated: Ints
    control: Ints
    labels: tuple[str, ...]
    source: str
    reading: Reading | None

    def __init__(
        self,
        treated: Iterable[int],
        control: Iterable[int],
        *,
        labels: Any = None,
        source: str = "",
        reading: Reading | None = None,
    ) -> None:
        first, second = two_arms(treated, control)
        arms = {"treated": as_counts(first, "treated"), "control": as_counts(second, "control")}
        for name, counts in arms.items():
            if not counts.any():
                raise ValueError(f"The {name} arm is empty; each arm needs at least one unit.")
        labels = as_labels(labels, len(first))
        set_fields(self, **arms, labels=labels, source=source, reading=reading)
        as_whole(self.n, "The number of units")

    @property
    def n_treated(self) -> int:
        """The paper's N₁."""
        return int(self.treated.sum())

    @property
    def n_control(self) -> int:
        """The paper's N − N₁."""
        return int(self.control.sum())

    @property
    def n(self) -> int:
        """The paper's N."""
        return self.n_treated + self.n_control

    @property
    def marginals(self) -> Marginals:
        """Each arm's observed shares."""
        return Marginals.from_counts(self.treated, self.control, labels=self.labels)

    def _key(self) -> tuple[Any, ...]:
        return tuple(self.treated), tuple(self.control), self.labels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trial) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _rows(self, prefix: str = "") -> list[list[Any]]:
        return [
            [f"{prefix}treated", *self.treated, self.n_treated],
            [f"{prefix}control", *self.control, self.n_control],
        ]

    def _table(self) -> Table:
        lines = [["", *self.labels, "total"], *self._rows()]
        header, *rows = zip(*lines, strict=True) if _too_wide(self.labels) else lines
        return Table.of("Observed counts, worst first", header, rows, [self.source])


@dataclass(frozen=True, init=False, repr=False, eq=False)
class StratifiedTrial(Shown):
    """Trials on one scale, randomized separately within each stratum."""

    strata: Mapping[str, Trial]
    source: str
    reading: Reading | None

    def __init__(
        self, strata: Mapping[Any, Trial], *, source: str = "", reading: Reading | None = None
    ) -> None:
        named = named_strata(strata, Trial)
        set_fields(self, strata=named, source=source, reading=reading)
        as_whole(sum(trial.n for trial in named.values()), "The number of units")

    @property
    def labels(self) -> tuple[str, ...]:
        """The scale that all strata share."""
        return next(iter(self.strata.values())).labels

    @property
    def pooled(self) -> Trial:
        """The same units with the strata forgotten."""
        trials = self.strata.values()
        return Trial(
            map(sum, zip(*(trial.treated for trial in trials), strict=True)),
            map(sum, zip(*(trial.control for trial in trials), strict=True)),
            labels=self.labels,
            source=self.source,
            reading=self.reading,
        )

    @property
    def treated(self) -> Ints:
        """Treated counts, summed over strata."""
        return self.pooled.treated

    @property
    def control(self) -> Ints:
        """Control counts, summed over strata."""
        return self.pooled.control

    @property
    def marginals(self) -> Marginals:
        """Each arm's shares, weighting strata by size so that uneven allocation adds no bias."""
        n = self.pooled.n
        parts = [(Fraction(trial.n, n), trial.marginals) for trial in self.strata.values()]
        categories = range(len(self.labels))
        return Marginals(
            [sum(weight * part.treated[j] for weight, part in parts) for j in categories],
            [sum(weight * part.control[j] for weight, part in parts) for j in categories],
            labels=self.labels,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StratifiedTrial) and self.strata == other.strata

    def __hash__(self) -> int:
        return hash(frozenset(self.strata.items()))

    def _table(self) -> Table:
        rows = [row for name, trial in self.strata.items() for row in trial._rows(f"{name}: ")]
        names, key = self.labels, ""
        if _too_wide(names) and max(map(len, names)) > 3:
            key = "; ".join(f"{place}: {label}" for place, label in enumerate(names, start=1))
            names = tuple(f"({place})" for place in range(1, len(names) + 1))
        title = "Observed counts by stratum, worst first"
        return Table.of(title, ["", *names, "total"], rows, [key, self.source])


def _too_wide(labels: tuple[str, ...]) -> bool:
    """Whether a column for each label would overflow a page, even with the labels wrapped."""
    longest_words = (max(map(len, label.split()), default=0) for label in labels)
    return sum(max(length, 4) + 2 for length in longest_words) > 80


def named_strata(strata: Any, kind: type) -> dict[str, Any]:
    """Check a mapping from names to trials, or to populations, that share one scale."""
    if not isinstance(strata, Mapping) or not strata:
        raise ValueError(f"strata must be a dict from each stratum's name to its {kind.__name__}.")
    as_whole(len(strata), "The number of strata", most=MAX_STRATA)
    named = {str(name): stratum for name, stratum in strata.items()}
    if len(named) < len(strata):
        raise ValueError("Two strata have names that read the same; rename one.")
    first = next(iter(named.values()))
    for name, stratum in named.items():
        require(stratum, f"Stratum {name!r}", kind)
        if stratum.labels != first.labels:
            raise ValueError(
                f"Stratum {name!r} has the categories {stratum.labels}, but the first has "
                f"{first.labels}. Use one scale throughout, with 0 for an empty category."
            )
    return named


def strata_of(trial: Trial | StratifiedTrial) -> list[Trial]:
    """The strata of a trial; an unstratified trial is its own single stratum."""
    require(trial, "trial", Trial, StratifiedTrial)
    return [trial] if isinstance(trial, Trial) else list(trial.strata.values())
