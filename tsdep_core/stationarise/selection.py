"""Choose a series' fixed terms.

Every candidate is judged in a regression that already holds the series' own recent past, so
that persistence does not pass for a trend, nor a loose oscillation for a cycle. Gains are
likelihood-ratio statistics: about 1 per useless row.
"""

import numpy as np
from scipy import fft, special

from tsdep_core.arrays import Mask, Vector
from tsdep_core.stationarise.terms import Clock, Term
from tsdep_core.stats.least_squares import DEPENDENT, Fit, carried_forward, lagged

# A season left in makes every pair look linked, while a needless one costs a few rows.
SEASON_LEVEL = 0.02
# A season of up to this many steps gets a mean for each, and a longer one the harmonics that gain.
MAX_WHOLE_SEASON = 12
HARMONIC_GAIN = 3.0
# A cycle or a shift is sought at every frequency or step, so it must be far clearer.
CYCLE_LEVEL = 1e-4
MAX_CYCLES = 6
MIN_CYCLE_ROUNDS = 4
MAX_SHIFTS = 6
MIN_STEPS_PER_LEVEL = 4
MAX_DRIFTING_WAVES = 8
DRIFTING_HARMONICS = 4
MAX_DRIFT_TURNS = 12
MAX_TREND_DEGREE = 12
# A series follows a nonlinear rule when powers of its past cut its error variance to about a fifth.
CURVED_GAIN_PER_STEP = 1.5
# The terms may use up this share of the steps, at most.
MAX_SPENT = 0.35
BATCH_VALUES = 5_000_000


class Selection:
    """The terms chosen so far for one series, and the regression that holds them."""

    def __init__(self, values: Vector, clock: Clock, terms: list[Term] | None = None) -> None:
        self.values, self.clock = values, clock
        self.terms: list[Term] = []
        order = int(np.clip(np.count_nonzero(~np.isnan(values)) // 25, 2, 4))
        past = lagged(carried_forward(values), range(1, order + 1))
        self.fit = Fit.of(values, usable_steps(values, order).astype(float)).add(past)
        curved = np.array([past[0] ** 2, past[0] ** 3, past[1] ** 2, past[0] * past[1]])
        self.curved = self.fit.gains(curved).sum() > CURVED_GAIN_PER_STEP * self.fit.steps
        if self.curved:
            self.fit = self.fit.add(curved)
        self.floor = DEPENDENT * self.fit.squares
        self.take(terms or [])

    def take(self, terms: list[Term]) -> None:
        new = [term for term in terms if term not in self.terms]
        self.terms += new
        self.fit = self.fit.add(self.clock.matrix(new))

    def add_seasons(self) -> None:
        for season in self.clock.seasons:
            waves = self.clock.harmonics(season)[: self._room() // 2]
            gains = self._wave_gains(waves)
            if len(waves) and _any_nested_gain(gains, 2, SEASON_LEVEL):
                kept = (gains > HARMONIC_GAIN) | (self.clock.seasons[season][0] <= MAX_WHOLE_SEASON)
                self.take([wave for wave, keep in zip(waves, kept, strict=True) if keep])

    def add_days_off(self) -> None:
        if self.clock.extra_weekdays().any():
            self._take_best_prefix([[Term("weekdays", 0)]], 2.0, 5.0)
        if self.clock.holiday.any():
            self._take_best_prefix([[Term("holiday", 0), Term("holiday", 1)]], 2.0, 2.0)
            if "daily" in self.clock.seasons:
                numbers = [wave.value for wave in self.clock.harmonics("daily")[:4]]
                self._take_best_prefix([[Term("holiday hours", n)] for n in numbers], 2.0, 6.0)

    def add_cycles(self) -> list[Term]:
        """Sinusoids of any period, sought in the series and in what its own past leaves of it."""
        threshold = 2 * np.log(self.fit.steps / CYCLE_LEVEL)
        static = Fit.of(self.values, ~np.isnan(self.values) * 1.0)
        new = self.terms + [Term("trend", degree) for degree in (1, 2, 3)]
        for _ in range(min(MAX_CYCLES, self._room() // 2)):
            static = static.add(self.clock.matrix(new))
            waves = [_strongest_wave(fit.residual) for fit in (static, self.fit)]
            gains = [self._wave_gains([wave])[0] for wave in waves]
            if max(gains) < threshold:
                break
            self.take(new := [waves[int(np.argmax(gains))]])
        return [term for term in self.terms if term.kind == "cycle"]

    def add_drift(self, terms: list[Term]) -> None:
        """Let the longest waves among `terms` change their size and phase slowly."""
        waves = [t for t in terms if t.kind == "cycle" or t.kind in self.clock.seasons]
        waves = [wave for wave in waves if wave.value <= DRIFTING_HARMONICS]
        for wave in waves[:MAX_DRIFTING_WAVES]:
            turns = min(int(len(self.values) / self.clock.period(wave) / 3), MAX_DRIFT_TURNS)
            groups = [[wave._replace(drift=turn)] for turn in range(1, turns + 1)]
            self._take_best_prefix(groups, 2.0, 9.0)

    def add_trend(self, *, per_term: float, to_start: float) -> None:
        most = min(MAX_TREND_DEGREE, self.fit.steps // 20)
        groups = [[Term("trend", degree)] for degree in range(1, most + 1)]
        self._take_best_prefix([g for g in groups if g[0] not in self.terms], per_term, to_start)

    def add_shifts(self, threshold: float) -> None:
        for _ in range(min(MAX_SHIFTS, self._room())):
            gains = self._shift_gains()
            if gains.max() < threshold:
                return
            self.take([Term("shift", int(np.argmax(gains)))])

    def _shift_gains(self) -> Vector:
        """The gain of a level shift at each step, from running sums."""
        fit = self.fit
        later = np.cumsum(fit.weights[::-1])[::-1]
        known = (np.cumsum(fit.basis[:, ::-1], axis=1) ** 2).sum(axis=0)[::-1]
        explained = np.cumsum(fit.residual[::-1])[::-1] ** 2 / np.maximum(later - known, 0.5)
        shorter = np.minimum(later, fit.steps - later)
        # A stormy start or end is judged by its own errors, not by the calmer average.
        after = np.cumsum(fit.residual[::-1] ** 2)[::-1]
        own = np.where(2 * later < fit.steps, after, fit.squares - after) / np.maximum(shorter, 1)
        variance = np.maximum(own, fit.squares / fit.freedom)
        return np.where(shorter >= MIN_STEPS_PER_LEVEL, explained / variance, 0.0)

    def _take_best_prefix(self, groups: list[list[Term]], per_row: float, to_start: float) -> None:
        terms = [term for group in groups for term in group]
        rows = self.clock.matrix(terms)
        if not terms or self._room() < 2:
            return
        width = len(rows) // len(terms)
        gains = self.fit.gains(rows[: self._room() // width * width])
        totals = np.cumsum(gains.reshape(-1, width).sum(axis=1) - per_row * width)
        if totals.max() > to_start:
            self.take(terms[: int(np.argmax(totals)) + 1])

    def _wave_gains(self, waves: list[Term]) -> Vector:
        """Waves are nearly orthogonal, so a very long series can judge them a batch at a time."""
        size = max(BATCH_VALUES // (2 * len(self.values)), 4)
        batches = [waves[start : start + size] for start in range(0, len(waves), size)]
        gains = [self.fit.gains(self.clock.matrix(batch)) for batch in batches]
        return np.concatenate([np.empty(0), *gains]).reshape(-1, 2).sum(axis=1)

    def _room(self) -> int:
        """How many more rows the regression can bear; none once nothing is left to explain."""
        if self.fit.squares <= max(self.floor, DEPENDENT**2):
            return 0
        return max(int(MAX_SPENT * self.fit.steps) - len(self.fit.basis), 0)


def usable_steps(values: Vector, order: int) -> Mask:
    """Steps with a value, a value just before, and `order` steps of history."""
    present = ~np.isnan(values)
    usable = present & np.roll(present, 1)
    usable[: int(np.argmax(present)) + order] = False
    return usable


def _any_nested_gain(gains: Vector, width: int, level: float) -> bool:
    """Whether the first group, the first few, or any single one is significant."""
    counts = np.arange(1, len(gains) + 1)
    nested = special.chdtrc(width * counts, np.cumsum(gains)).min() * (1 + np.log(len(gains)))
    return bool(min(nested, special.chdtrc(width, gains.max()) * len(gains)) < level)


def _strongest_wave(values: Vector) -> Term:
    """The periodogram's highest peak, placed between grid points by a parabola."""
    size = fft.next_fast_len(8 * len(values), real=True)
    power = np.abs(fft.rfft(values, size))
    lowest = min(int(MIN_CYCLE_ROUNDS * size / len(values)), len(power) - 1)
    peak = lowest + int(np.argmax(power[lowest:]))
    offset = 0.0
    if lowest < peak < len(power) - 1:
        before, top, after = power[peak - 1 : peak + 2]
        offset = 0.5 * (before - after) / min(before - 2 * top + after, -1e-300)
    return Term("cycle", float((peak + offset) / size))
