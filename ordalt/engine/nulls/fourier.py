"""The exact law of a sum of scores, by inverting its characteristic function.

Drawing n₁ units from an urn is the same as letting every unit toss its own coin and keeping only
the tosses that treat n₁. Independent coins have a characteristic function that is a product, and
it is negligible at all but a few frequencies. docs/methods.md has the details.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from ordalt.common.kinds import Floats, Ints, TooLargeError
from ordalt.engine.nulls.urn import bernstein_reach

FULL_CUTOFF = 32.0  # frequencies whose modulus is provably below exp(−32) are skipped
_ALIASING = 37.0  # the grids cover all but exp(−37) of the probability
_MAX_PERIOD = 2**31  # keeps frequency × position within 64 bits
_MAX_SCREENED = 1.5e7  # frequencies × categories; a fraction of a second
_MAX_WORK = 2e9  # in units of one complex product; a few seconds
_FIRST_FREQUENCIES = 48
_CACHED_FREQUENCIES = 4096  # few enough for the processor's cache
_MAX_PLOTTED = 8_000_000

Complex = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class ScoredUrn:
    """An urn with a whole-number score for each of its (non-empty) categories."""

    pooled: Ints
    n_treated: int
    scores: Ints

    @cached_property
    def extremes(self) -> tuple[int, int]:
        """The least and the greatest total score that the treated arm can have."""
        totals = []
        for order in (np.argsort(self.scores), np.argsort(-self.scores)):
            sizes = self.pooled[order]
            still_needed = np.maximum(self.n_treated - (sizes.cumsum() - sizes), 0)
            totals.append(int(np.minimum(sizes, still_needed) @ self.scores[order]))
        return totals[0], totals[1]


class _Coins:
    """One urn's units as independent coins whose log-odds rise by `tilt` per point of score."""

    def __init__(self, urn: ScoredUrn, tilt: float, cutoff: float = FULL_CUTOFF) -> None:
        self.urn, self.cutoff = urn, cutoff
        n = int(urn.pooled.sum())
        base = math.log(urn.n_treated / (n - urn.n_treated))
        if tilt:
            from scipy.optimize import brentq  # slow to load, and needed only for a tiny p-value

            base = brentq(
                lambda a: urn.pooled @ special.expit(a + tilt * urn.scores) - urn.n_treated,
                base - tilt * urn.scores.max() - 1,
                base - tilt * urn.scores.min() + 1,
                xtol=1e-8,
            )
        self.log_odds = base + tilt * urn.scores
        self.heads, self.tails = special.expit(self.log_odds), special.expit(-self.log_odds)
        self.weights = urn.pooled * self.heads * self.tails
        self.count_variance = max(float(self.weights.sum()), 1e-300)
        self.centred = urn.scores - self.weights @ urn.scores / self.count_variance
        self.mean = float(urn.pooled * self.heads @ urn.scores)
        self.variance = float(self.weights @ self.centred**2)

        reach = math.ceil(bernstein_reach(self.count_variance, 1, _ALIASING))
        self.n_angles = 1 + min(reach, max(urn.n_treated, n - urn.n_treated))
        self.widest_arc = self._arc(self.count_variance)

    def _arc(self, aligned: float) -> int:
        """How many angles matter where the weights add up to a vector of length `aligned`."""
        cosine = (self.count_variance - self.cutoff) / max(aligned, 1e-9)
        half_arc = math.acos(min(1.0, max(-1.0, cosine)))
        return min(self.n_angles, 2 * math.ceil(half_arc * self.n_angles / math.tau) + 1)

    def damping(self, cycles: Floats) -> Floats:
        """A number d such that the modulus at ω = 2π·cycles is at most exp(−d)."""
        if len(cycles) > _CACHED_FREQUENCIES:
            blocks = np.array_split(cycles, math.ceil(len(cycles) / _CACHED_FREQUENCIES))
            return np.concatenate([self.damping(block) for block in blocks])
        turns = np.multiply.outer(self.centred, cycles)
        # Single precision is ten times faster; the last line allows for its error.
        phases = (turns - np.rint(turns)).astype(np.float32) * np.float32(math.tau)
        real, imaginary = self.weights @ np.cos(phases), self.weights @ np.sin(phases)
        return np.maximum(self.count_variance * (1 - 1e-6) - np.sqrt(real**2 + imaginary**2), 0)

    def live_blocks(self, count: int, width: float, cutoff: float) -> Ints:
        """Which of `count` blocks, each `width` cycles wide, may have damping below `cutoff`.

        Two categories with weights a and b, and phases Δ apart, alone damp by at least
        (1 − cos Δ) ab/(a + b). So only narrow bands matter, about the cycles where they align.
        """
        first, second = self.weights[:-1], self.weights[1:]
        strengths = first * second / np.maximum(first + second, 1e-300)
        if count < _CACHED_FREQUENCIES or strengths.max(initial=0) < cutoff:
            return np.arange(count)
        gap = abs(int(np.diff(self.urn.scores)[strengths.argmax()]))
        if not 0 < gap < count:
            return np.arange(count)
        reach = math.acos(1 - cutoff / strengths.max()) / math.tau * (1 + 1e-6)
        starts = np.floor((np.arange(gap // 2 + 2) - reach) / (gap * width)).astype(np.int64)
        blocks = np.add.outer(starts, np.arange(math.ceil(2 * reach / (gap * width)) + 1))
        live = np.zeros(count, dtype=bool)
        live[blocks.clip(0, count - 1)] = True
        return np.flatnonzero(live)

    def transform(self, frequencies: Ints, period: int) -> Complex:
        """E[exp(iω·total score); exactly n₁ heads] at ω = 2π·frequency/period."""
        urn, size = self.urn, self.n_angles
        turns = _turn(np.multiply.outer(urn.scores % period, frequencies), period)
        resultant = (self.weights[:, None] * turns).sum(axis=0)
        centre = np.rint(-np.angle(resultant) * size / math.tau).astype(np.int64)
        arc = self._arc(float(np.abs(resultant).max()))
        offsets = np.arange(arc) - arc // 2
        turns *= self.heads[:, None] * _turn(centre, size)
        factors = turns[:, None, :] * _turn(offsets, size)[:, None]
        factors += self.tails[:, None, None]
        product = _product_of_powers(factors, urn.pooled.tolist())
        product *= _turn(-offsets * urn.n_treated, size)[:, None]
        return product.sum(axis=0) * _turn(-centre * urn.n_treated, size) / size

    @cached_property
    def mass(self) -> float:
        """The chance of exactly n₁ heads."""
        return float(self.transform(np.zeros(1, dtype=np.int64), 1).real[0])

    def mean_given_count(self) -> float:
        """The mean total score given n₁ heads, which in a small urn is far from the plain mean."""
        urn, size = self.urn, self.n_angles | 1  # an odd grid avoids the zero of a fair coin at π
        heads = np.multiply.outer(self.heads, _turn(np.arange(size), size))
        factors = self.tails[:, None] + heads
        terms = _product_of_powers(factors, urn.pooled.tolist())
        terms *= _turn(-np.arange(size) * urn.n_treated, size)
        totals = ((urn.pooled * urn.scores)[:, None] * heads / factors).sum(axis=0)
        return float((terms * totals).sum().real / terms.sum().real)

    def log_untilt(self) -> float:
        """The log of the factor that turns tilted chances back into urn chances, at total 0."""
        urn = self.urn
        n = int(urn.pooled.sum())
        log_ways = -math.log(n + 1) - special.betaln(urn.n_treated + 1, n - urn.n_treated + 1)
        return float(urn.pooled @ np.logaddexp(0, self.log_odds) - log_ways)


class Inversion:
    """The law of the total score over independent urns, whose scores start at 0.

    Building one only plans the work, and raises TooLargeError if there would be too much.
    Given a `target`, the coins are tilted to make it typical, so that a tail starting there keeps
    its relative accuracy however small it is.
    """

    def __init__(
        self, urns: Sequence[ScoredUrn], target: int | None = None, cutoff: float = FULL_CUTOFF
    ) -> None:
        self.cutoff = cutoff
        least = sum(urn.extremes[0] for urn in urns)
        greatest = sum(urn.extremes[1] for urn in urns)
        self.tilt = 0.0 if target is None else _tilt_towards(urns, min(target, greatest - 0.5))
        self.coins = [_Coins(urn, self.tilt, cutoff) for urn in urns]
        mean = sum(coins.mean for coins in self.coins)
        self.sd = math.sqrt(sum(coins.variance for coins in self.coins))
        largest_step = max(np.abs(coins.centred).max() for coins in self.coins)
        # The answer is divided by each urn's chance of treating n₁, which magnifies what we skip.
        # The constants allow for one urn; this is the logarithm of what the others add.
        self.rarity = sum(math.log1p(math.tau * c.count_variance) / 2 for c in self.coins[1:])
        reach = bernstein_reach(self.sd**2, largest_step, _ALIASING + self.rarity)
        self.low = max(least, math.floor(mean - reach))
        self.high = min(greatest, math.ceil(mean + reach))
        if self.high - self.low >= _MAX_PERIOD:
            raise TooLargeError("the statistic takes too many values")
        self.period = fft.next_fast_len(self.high - self.low + 1, real=True)
        self.frequencies, screened = self._screen()
        products = sum(coins.widest_arc * (5 * len(coins.heads) + 15) for coins in self.coins)
        self.work = len(self.frequencies) * products + 6 * screened
        if self.work > _MAX_WORK:
            raise TooLargeError("too many frequencies matter")

    def _screen(self) -> tuple[Ints, int]:
        """The frequencies that matter, strongest first, and how many terms it took to find them.

        Whole blocks of frequencies are discarded, and the rest split, until single ones remain.
        """
        last = self.period // 2
        threshold = math.sqrt(2 * (self.cutoff + self.rarity))
        ceiling = math.sqrt(2 * sum(coins.count_variance for coins in self.coins))
        # √(2·damping) changes by at most this much from one frequency to the next.
        slope = self.sd * math.tau / self.period
        width = 1
        while 4 * width * slope < ceiling - threshold and width < last:
            width *= 4
        categories = sum(len(coins.heads) for coins in self.coins)
        screened = (last // width + 1) * categories
        if screened > _MAX_SCREENED:
            raise TooLargeError("the statistic takes too many values")
        blocks = last // width + 1, width / self.period
        starts = width * self.coins[0].live_blocks(*blocks, self.cutoff + self.rarity)
        while ceiling > threshold:
            middles = (starts + (width - 1) / 2) / self.period
            distance = np.sqrt(2 * sum(coins.damping(middles) for coins in self.coins))
            kept = distance <= threshold + slope * (width - 1) / 2
            starts = starts[kept]
            if width == 1:
                starts = starts[np.argsort(distance[kept], kind="stable")]
                break
            width //= 4
            screened += 4 * len(starts) * categories
            if screened > _MAX_SCREENED:
                raise TooLargeError("too many frequencies matter")
            starts = (starts[:, None] + width * np.arange(4)).ravel()
        return starts[starts <= last], screened

    def _transform(self, frequencies: Ints) -> Complex:
        """The characteristic function of (total − low)."""
        spectrum = _turn(-frequencies * (self.low % self.period), self.period)
        for coins in self.coins:
            block = max(1, 6000 // coins.widest_arc)  # small enough for the processor's cache
            for start in range(0, len(spectrum), block):
                part = slice(start, start + block)
                spectrum[part] *= coins.transform(frequencies[part], self.period)
            if len(self.coins) > 1:  # the product of hundreds of such chances would underflow
                spectrum /= coins.mass
        return spectrum

    @cached_property
    def _spectrum(self) -> Complex:
        return self._transform(self.frequencies)

    @property
    def _mass(self) -> float:
        """What the spectrum must be divided by to be that of a probability law."""
        return float(self._spectrum[self.frequencies == 0].real[0])

    @property
    def skipped(self) -> float:
        """A bound on what the skipped frequencies could add to an untilted tail."""
        rarity = sum(1 + math.sqrt(math.tau * coins.count_variance) for coins in self.coins)
        return math.exp(-self.cutoff) * rarity * (3 + math.log(self.period))

    def _window(self, k: Ints, spectrum: Complex, first: int, last: int) -> float:
        """What the frequencies k add to the chance of a total from `first` to `last`."""
        count, period = max(last - first + 1, 0), self.period
        # The sum over the window of exp(−(tilt + iω)·u) is a geometric series.
        series = np.full(len(k), count, dtype=complex)
        rate = self.tilt + 1j * math.tau * k / period
        whole = self.tilt * count + 1j * math.tau * (k * count % period) / period
        np.divide(np.expm1(-whole), np.expm1(-rate), out=series, where=rate != 0)
        terms = (spectrum * _turn(-k * (first - self.low), period) * series).real
        return float(terms @ np.where((k == 0) | (2 * k == period), 1, 2)) / period

    def tails_below(self, upper: int | None, lower: int | None, level: float) -> bool | None:
        """Whether P(total ≥ upper) + P(total ≤ lower) < level; None if it is too close to call.

        Frequencies are taken by how much they could add, until the rest cannot change the answer.
        """
        first = self.low if lower is None else max(lower + 1, self.low)
        last = self.high if upper is None else min(upper - 1, self.high)
        k = self.frequencies
        reach = np.where(k == 0, np.inf, 0.0)
        if len(self.coins) == 1 and len(k) > _FIRST_FREQUENCIES:
            damping = self.coins[0].damping(k / self.period)
            modulus = np.exp(-damping) * special.i0e(self.coins[0].count_variance - damping)
            reach += modulus / np.maximum(k, 1)
        order = np.argsort(-reach)
        k, reach = k[order], reach[order]
        start, stop, inside, mass = 0, _FIRST_FREQUENCIES if reach[-1] else len(k), 0.0, 0.0
        while start < len(k):
            spectrum = self._transform(k[start:stop])
            mass = mass or float(spectrum[0].real)
            inside += self._window(k[start:stop], spectrum, first, last) / mass
            if abs(1 - inside - level) > 2 * self.skipped + reach[stop:].sum() / mass:
                return 1 - inside < level
            start, stop = stop, 3 * stop
        return None

    def at_least(self, total: int) -> float:
        """P(total score ≥ total). With a tilt, ask only for the target."""
        first = max(total, self.low)
        if first > self.high:
            return 0.0
        tail = max(self._window(self.frequencies, self._spectrum, first, self.high), 0.0)
        if not self.tilt:
            return tail / self._mass
        log_factor = -self.tilt * first
        for coins in self.coins:
            base = coins.log_odds[0] - self.tilt * coins.urn.scores[0]
            log_factor += coins.log_untilt() + math.log(coins.mass) - base * coins.urn.n_treated
        return math.exp(log_factor + math.log(tail / self._mass)) if tail else 0.0

    def distribution(self) -> tuple[Ints, Floats]:
        """Each total whose probability stands clear of rounding noise, and that probability."""
        if self.period > _MAX_PLOTTED:
            raise TooLargeError("the statistic takes too many values to list")
        spectrum = np.zeros(self.period // 2 + 1, dtype=complex)
        spectrum[self.frequencies] = self._spectrum.conj() / self._mass
        probabilities = fft.irfft(spectrum, self.period)[: self.high - self.low + 1]
        noise = max(1e-15 * probabilities.max(), -2 * probabilities.min())
        possible = np.flatnonzero(probabilities > noise)
        return self.low + possible, probabilities[possible]


def _tilt_towards(urns: Sequence[ScoredUrn], target: float) -> float:
    """The tilt at which the mean total score is `target`; 0 if it is there already."""

    def shortfall(tilt: float) -> float:
        return target - sum(_Coins(urn, tilt).mean_given_count() for urn in urns)

    if shortfall(0.0) <= 0:
        return 0.0
    low, high = 0.0, 1 / max(int(urn.scores.max()) for urn in urns)
    while shortfall(high) > 0:
        low, high = high, 4 * high
    from scipy.optimize import brentq

    return brentq(shortfall, low, high, xtol=1e-7 * high)


def _turn(steps: Ints, period: int) -> Complex:
    """exp(2πi·steps/period), reduced in whole numbers first so that no phase is lost."""
    return np.exp(1j * math.tau / period * (steps % period))


def _product_of_powers(bases: Complex, exponents: Sequence[int]) -> Complex:
    """Π base**exponent by repeated squaring, with one squaring per bit shared by all the bases."""
    product = np.ones_like(bases[0])
    for bit in reversed(range(max(exponents).bit_length())):
        product *= product
        for base, exponent in zip(bases, exponents, strict=True):
            if exponent >> bit & 1:
                product *= base
    return product
