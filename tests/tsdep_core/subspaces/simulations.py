"""Pairs (driver, target) whose link, or lack of one, is known."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

FED_PERIOD = 17
# The fed cycle is the driver's second largest, so it is its second pair of components.
FED_COMPONENTS = (2, 3)
BURN_IN = 2000


def steady_cycle(random, steps, period):
    return np.sqrt(2) * np.sin(2 * np.pi * (np.arange(steps) / period + random.random()))


def wandering_cycle(random, steps, period):
    """Its size and phase are forgotten over eight turns."""
    pole = (1 - 1 / (8 * period)) * np.exp(2j * np.pi / period)
    shocks = random.normal(size=(steps + BURN_IN, 2)) @ [1, 1j]
    cycle = lfilter([1], [1, -pole], shocks)[BURN_IN:].real
    return cycle / cycle.std()


def fed_pair(random, cycle, noise, steps=3000):
    """One cycle of the driver feeds the target 3 steps later; each has its own, twice as large."""
    fed = cycle(random, steps + 3, FED_PERIOD)
    driver = fed[3:] + 2 * cycle(random, steps, 41) + noise * random.normal(size=steps)
    target = fed[:-3] + 2 * cycle(random, steps, 29) + noise * random.normal(size=steps)
    return pd.Series(driver, name="driver"), pd.Series(target, name="target")


def red_noise(random, steps, memory):
    noise = lfilter([1], [1, -memory], random.normal(size=steps + BURN_IN))[BURN_IN:]
    return noise / noise.std()


def hourly(random, years=1, stormy_winter=0.0):
    """Yearly, weekly and daily seasons, the last growing in winter, and weather."""
    hours = np.arange(years * 8760)
    year = np.cos(2 * np.pi * hours / 8766)
    day = (1 + 0.4 * year) * steady_cycle(random, len(hours), 24)
    weather = red_noise(random, len(hours), 0.97) * (1 + stormy_winter * year)
    values = 2 * year + day + 0.5 * (hours % 168 >= 120) + weather
    return pd.Series(values, pd.date_range("2005", periods=len(hours), freq="h"))


def monthly(values):
    return pd.Series(values, pd.date_range("2000", periods=len(values), freq="MS"))


def seasonal_months(random):
    return monthly(steady_cycle(random, 260, 12) + red_noise(random, 260, 0.7))


def wandering_months(random):
    return monthly(2 * steady_cycle(random, 260, 12) + random.normal(0.1, 1, 260).cumsum())


def growing_months(random):
    noise = 0.05 * (steady_cycle(random, 260, 12) + red_noise(random, 260, 0.7))
    return monthly(np.exp(np.arange(260) / 80 + noise))


def rare_events(random):
    events = np.zeros(260)
    events[random.integers(40, 220, size=3)] = 1
    return monthly(events)


def off_calendar(random):
    return pd.Series(2 * steady_cycle(random, 1000, 29.5) + red_noise(random, 1000, 0.5))


def with_gaps(random):
    series = off_calendar(random)
    series.iloc[random.integers(1000, size=4)] = np.nan
    return series


UNLINKED = {
    "monthly season": seasonal_months,
    "monthly season on a random walk": wandering_months,
    "monthly season on a growth curve": growing_months,
    "rare events": rare_events,
    "a cycle off the calendar": off_calendar,
    "the same with gaps": with_gaps,
    "a year of hours": hourly,
    "a year of hours with stormy winters": partial(hourly, stormy_winter=0.5),
    "two years of hours with stormy winters": partial(hourly, years=2, stormy_winter=0.5),
}
"""Two draws from one of these share their seasons, and nothing else."""
