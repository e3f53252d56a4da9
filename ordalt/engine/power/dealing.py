"""Deal many sets of groups of the same N units into two arms, from one lottery.

Line the units up, and keep for each random assignment the running count of the treated. Any groups
are then dealt by the differences of that count at their ends.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ordalt.common.kinds import Ints
from ordalt.engine import costs
from ordalt.engine.nulls.urn import Urn

MOST_UNITS = 16_000  # so that two running counts add up within 16 bits
_LOTTERY_CELLS = 4_000_000
_BLOCK_CELLS = 100_000  # small enough to stay in the processor's cache


def deals(
    sizes: Ints, n_treated: int, assignments: int, rng: np.random.Generator, pieces: int = 1
) -> Iterator[tuple[slice, Any]]:
    """Deal each row of group sizes `assignments` times, a block at a time.

    Gives some rows, and their treated counts by group, row and assignment. One row's deals are
    independent, but two rows' need not be; with more `pieces` they are more nearly so.
    """
    n, groups = int(sizes[0].sum()), sizes.shape[1]
    shares_a_lottery = _lottery_is_quicker(n, int(np.count_nonzero(sizes)), assignments)
    widest = _LOTTERY_CELLS // max(groups, n if shares_a_lottery else 0)
    for start in range(0, assignments, widest):
        width = min(widest, assignments - start)
        if not shares_a_lottery:
            for row, each in enumerate(sizes):
                yield slice(row, row + 1), Urn(each, n_treated).draw(rng, width).T[:, None]
            continue
        untaken = _lottery(n, n_treated, width, rng)
        starts, ends, lapped = _laid_out(sizes, pieces, n_treated, rng)
        block = max(1, _BLOCK_CELLS // (groups * width))
        for first in range(0, len(sizes), block):
            rows = slice(first, first + block)
            dealt = np.repeat(lapped[:, rows, None], width, axis=2)
            for piece_starts, piece_ends in zip(starts, ends, strict=True):
                dealt += untaken[piece_starts[:, rows]]
                dealt -= untaken[piece_ends[:, rows]]
            yield rows, dealt


def _laid_out(
    sizes: Ints, pieces: int, n_treated: int, rng: np.random.Generator
) -> tuple[Ints, Ints, Any]:
    """Cut each group into pieces, and lay each row's round a circle of the units, in random order.

    Gives where they start and end, by piece, group and row; and, by group and row, what going past
    the last unit adds to the count. Whole groups would make two rows' χ² tests correlate by 0.3,
    and three pieces by 0.07.
    """
    n, lengths = sizes[0].sum(), np.hstack([(sizes + k) // pieces for k in range(pieces)])
    order = np.argsort(rng.random(lengths.shape), axis=1)
    in_order = np.cumsum(np.take_along_axis(lengths, order, axis=1), axis=1)
    ends = np.take_along_axis(in_order, np.argsort(order, axis=1), axis=1)
    ends += rng.integers(n, size=(len(sizes), 1))
    laps, places = np.divmod(
        np.reshape([(ends - lengths).T, ends.T], (2, pieces, -1, len(sizes))), n
    )
    return places[0], places[1], (n_treated * (laps[1] - laps[0]).sum(axis=0)).astype(np.int16)


def _lottery_is_quicker(n: int, counts: int, assignments: int) -> bool:
    lotteries = math.ceil(n * assignments / _LOTTERY_CELLS)
    shared = n * (lotteries * costs.LOTTERY_UNIT + assignments * costs.LOTTERY_TOSS)
    return n <= MOST_UNITS and shared < counts * assignments * costs.HYPERGEOMETRIC_COUNT


def _lottery(n: int, n_treated: int, assignments: int, rng: np.random.Generator) -> Any:
    """How many treated places are still free when each unit's turn comes, in each assignment."""
    untaken = np.empty((n + 1, assignments), np.int16)
    untaken[0] = n_treated
    block = max(1, _BLOCK_CELLS // assignments)
    for first in range(0, n, block):
        left = np.arange(n - first, max(n - first - block, 0), -1, dtype=np.float32)
        # A unit is treated if its ticket, below the number of units left, is for a free place.
        tickets = _uniform(len(left), assignments, rng)
        tickets *= left[:, None]
        rows = tickets.astype(np.int16), untaken[first:], untaken[first + 1 :]
        for ticket, before, after in zip(*rows, strict=False):
            np.subtract(before, ticket < before, out=after)
    return untaken


def _uniform(rows: int, columns: int, rng: np.random.Generator) -> Any:
    """As `rng.random`, but quicker, since each number drawn makes four. A chance errs by 2⁻¹⁷."""
    bits = rng.integers(2**64, size=(rows, (columns + 3) // 4), dtype=np.uint64).view(np.uint16)
    shares = bits[:, :columns].astype(np.float32)
    shares += 0.5
    shares *= 2**-16
    return shares
