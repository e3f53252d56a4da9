"""Re-randomize many strata at once: those with the same pooled counts are drawn together."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ordalt.common.kinds import Ints
from ordalt.engine.nulls.urn import Urn


class Tables(NamedTuple):
    """Trials along the first axis, in each of which `copies` strata look like each row."""

    treated: Ints
    control: Ints
    copies: Ints


def alike(urns: Sequence[Urn]) -> Counter[int]:
    """The place of the first urn of each kind, and how many there are of that kind."""
    first: dict[tuple[int, ...], int] = {}
    keys = ((urn.n_treated, *urn.pooled.tolist()) for urn in urns)
    return Counter(first.setdefault(key, place) for place, key in enumerate(keys))


def rows_drawn(urn: Urn, copies: int) -> float:
    """Like strata get a row each, or a row for each of their tables if those are fewer."""
    return 1 if copies == 1 else min(copies, urn.n_tables)


def draw_alike(urn: Urn, copies: int, rng: np.random.Generator, draws: int) -> Tables:
    """Re-randomize `copies` strata that all have this urn."""
    if rows_drawn(urn, copies) < copies:
        tables, probabilities = urn.tables()
        treated = np.broadcast_to(tables, (draws, *tables.shape))
        return Tables(treated, urn.pooled - treated, rng.multinomial(copies, probabilities, draws))
    treated = urn.draw(rng, draws * copies).reshape(draws, copies, -1)
    return Tables(treated, urn.pooled - treated, np.ones_like(treated[..., 0]))
