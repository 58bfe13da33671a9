"""Panels whose true links are known, each built around one way of fooling a screen.

A mechanism takes a random generator and returns a frame and its links, {(driver, target): lag}.
A lag of None means that the link has no single lag.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsdep_core.calendar.public_holidays import on_holiday

WIDTH = 5
WARM_UP = 100


def panel(values, freq, links=None, **calendar):
    names = [chr(ord("a") + number) for number in range(values.shape[1])]
    index = None
    if freq:
        index = pd.date_range("2001-01-01", periods=len(values), freq=freq, **calendar)
    truth = {(names[d], names[t]): lag for (d, t), lag in (links or {}).items()}
    return pd.DataFrame(values, index=index, columns=names), truth


def remembering(rng, shocks, low=0.2, high=0.8):
    return np.column_stack([lfilter([1], [1, -rng.uniform(low, high)], s) for s in shocks.T])


def noise(rng, steps, low=0.2, high=0.8):
    return remembering(rng, rng.normal(size=(steps + WARM_UP, WIDTH)), low, high)[WARM_UP:]


def driven(rng, steps, effect, shocks=None):
    """a drives b, which drives c; d drives e. `effect` turns the driver into a push."""
    links = {(0, 1): int(rng.integers(1, 4)), (1, 2): 1, (3, 4): int(rng.integers(1, 6))}
    values = rng.normal(size=(steps + WARM_UP, WIDTH)) if shocks is None else shocks
    for target in range(WIDTH):
        for (driver, driven_one), lag in links.items():
            if driven_one == target:
                values[lag:, target] += effect(values[:-lag, driver])
        values[:, target] = lfilter([1], [1, -rng.uniform(0.2, 0.7)], values[:, target])
    return values[WARM_UP:], links


def each(rng, low, high):
    return rng.uniform(low, high, WIDTH)


def clock(steps):
    return np.arange(steps)[:, None]


def white_noise(rng):
    return panel(rng.normal(size=(200, WIDTH)), None)


def short_years(rng):
    return panel(noise(rng, 45, 0.3, 0.95), "YS")


def exponential_growth(rng):
    logs = clock(240) * each(rng, 0.005, 0.02) + 0.03 * noise(rng, 240)
    return panel(100 * np.exp(logs), "MS")


def saturating_growth(rng):
    curve = 1 / (1 + np.exp(-(clock(400) - rng.uniform(120, 280)) / rng.uniform(20, 60)))
    return panel(each(rng, 10, 60) * curve + noise(rng, 400), "W")


def accelerating_growth(rng):
    return panel(each(rng, 5, 40) * np.exp(3 * clock(300) / 300) + noise(rng, 300), "MS")


def lunar_cycle(rng):
    angle = 2 * np.pi * clock(700) / rng.uniform(10, 45) + each(rng, 0, 6.3)
    return panel(each(rng, 1, 6) * (np.sin(angle) + 0.3 * np.sin(2 * angle)) + noise(rng, 700), "D")


def drifting_season(rng):
    angle = 2 * np.pi * clock(300) / 12 + each(rng, 0, 6.3) + rng.uniform(-2, 2) * clock(300) / 300
    size = each(rng, 2, 6) * (1 + clock(300) / 300)
    return panel(size * (np.sin(angle) + 0.4 * np.sin(2 * angle)) + noise(rng, 300), "MS")


def wandering_season(rng):
    size = 1 + np.cumsum(rng.normal(0, 0.012, (1400, 1)), axis=0)
    day = np.sin(2 * np.pi * clock(1400) / 24 + each(rng, 0, 6.3))
    return panel(each(rng, 2, 6) * size * day + noise(rng, 1400), "h")


def shared_crisis(rng):
    start, length = rng.integers(60, 240), rng.integers(3, 24)
    since = clock(300) - start - rng.integers(0, 3, WIDTH)
    slump = np.where(since >= 0, np.exp(-np.maximum(since, 0) / length), 0)
    return panel(noise(rng, 300) - each(rng, 5, 15) * slump, "MS")


def smooth_crisis(rng):
    dip = np.exp(
        -(((clock(400) - rng.integers(80, 320) - each(rng, 0, 4)) / rng.uniform(3, 12)) ** 2)
    )
    return panel(noise(rng, 400) - each(rng, 5, 15) * dip, "D")


def shared_shifts(rng):
    levels = sum(
        (clock(500) > at + rng.integers(0, 4, WIDTH)) * rng.normal(0, 4, WIDTH)
        for at in rng.integers(50, 450, 2)
    )
    return panel(levels + noise(rng, 500), "D")


def outliers(rng):
    spikes = (rng.random((400, WIDTH)) < 0.015) * rng.normal(10, 10, (400, WIDTH))
    return panel(noise(rng, 400, 0.5, 0.95) + spikes, "D")


def sparse_counts(rng):
    week = 0.5 * np.sin(2 * np.pi * clock(500) / 7)
    return panel(rng.poisson(each(rng, 0.05, 3) * np.exp(0.4 * noise(rng, 500) + week)) * 1.0, "D")


def shared_bursts(rng):
    size = np.exp(0.2 * lfilter([1], [1, -0.96], rng.normal(size=(600, 1)), axis=0))
    return panel(remembering(rng, size * rng.standard_t(4, (600, WIDTH))), "B")


def unnamed_holidays(rng):
    days = pd.date_range("2001-01-01", periods=1100)
    off = (on_holiday(days, "DE") | (days.day_of_week >= 5))[:, None]
    return panel(noise(rng, 1100) - each(rng, 2, 6) * off, "D")


def local_clock(rng):
    index = pd.date_range("2001-01-01", periods=3000, freq="h", tz="Europe/Berlin")
    working = ((index.hour >= 8) & (index.hour < 18) & (index.day_of_week < 5))[:, None]
    return panel(noise(rng, 3000) + each(rng, 2, 8) * working, "h", tz="Europe/Berlin")


def same_step_shocks(rng):
    shocks = rng.normal(size=(400, WIDTH)) + rng.normal(size=(400, 1))
    return panel(remembering(rng, shocks, 0.2, 0.95), "D")


def yearly_echo(rng):
    """Shared shocks that each series repeats a year later, so the others seem to foretell it."""
    shocks = rng.normal(size=(240, WIDTH)) + 1.5 * rng.normal(size=(240, 1))
    return panel(lfilter([1], np.r_[1, np.zeros(11), -0.6], shocks, axis=0)[WARM_UP:], "MS")


def daily_habit(rng):
    """Shared shocks that linger in the same hour of the following days."""
    shocks = rng.normal(size=(2000, WIDTH)) + 1.5 * rng.normal(size=(2000, 1))
    day = np.eye(25)[24]
    return panel(lfilter(np.eye(25)[0] - 0.5 * day, np.eye(25)[0] - 0.85 * day, shocks, 0), "h")


def smooth_walks(rng):
    return panel(np.cumsum(noise(rng, 300, 0.5, 0.95), axis=0), "MS")


def straight_effect(rng):
    values, links = driven(rng, 400, lambda x: 0.25 * x)
    return panel(values, "D", links)


def threshold_effect(rng):
    values, links = driven(rng, 500, lambda x: 0.7 * (x > 0.8))
    return panel(values, "D", links)


def squared_effect(rng):
    values, links = driven(rng, 500, lambda x: 0.15 * np.minimum(x**2, 16))
    return panel(values, "D", links)


def heavy_tails(rng):
    values, links = driven(rng, 400, lambda x: 0.25 * x, rng.standard_t(3, (500, WIDTH)))
    return panel(values, "D", links)


def growing_seasonal(rng):
    values, links = driven(rng, 300, lambda x: 0.3 * x)
    season = 0.2 * np.sin(2 * np.pi * clock(300) / 12 + each(rng, 0, 6.3))
    return panel(
        50 * np.exp(0.03 * values + season + each(rng, 0.003, 0.01) * clock(300)), "MS", links
    )


def with_gaps(rng):
    values, links = driven(rng, 700, lambda x: 0.25 * x)
    values[rng.random(values.shape) < 0.06] = np.nan
    values[:200, rng.integers(WIDTH)] = np.nan
    return panel(values, "D", links)


def spiked_links(rng):
    values, links = driven(rng, 500, lambda x: 0.25 * x)
    values += (rng.random(values.shape) < 0.01) * rng.normal(0, 20, values.shape)
    return panel(values + (clock(500) > each(rng, 100, 400)) * each(rng, -6, 6), "D", links)


def driven_counts(rng):
    counts = rng.poisson(2.0, (600, WIDTH))
    links = {(0, 1): 2, (1, 2): 1, (3, 4): 3}
    for (driver, target), lag in links.items():
        counts[lag:, target] += rng.binomial(counts[:-lag, driver], 0.3)
    return panel(counts * 1.0, "D", links)


def cointegrated(rng):
    values = np.cumsum(rng.normal(size=(400, WIDTH)), axis=0)
    for driver, target in ((0, 1), (2, 3)):
        pull = rng.uniform(0.05, 0.2)
        pushes = rng.normal(size=400) + pull * np.r_[0, values[:-1, driver]]
        values[:, target] = lfilter([1], [1, pull - 1], pushes)
    return panel(values, "MS", {(0, 1): None, (2, 3): None})


def spread_effect(rng):
    values, links = driven(rng, 600, lambda x: lfilter(np.full(8, 0.06), [1], x))
    return panel(values, "D", dict.fromkeys(links))


def feedback(rng):
    values = rng.normal(size=(500, WIDTH))
    for t in range(2, 500):
        values[t] += 0.4 * values[t - 1]
        values[t, :2] += 0.3 * values[t - 1, 1], -0.3 * values[t - 2, 0]
    return panel(values, "D", {(1, 0): 1, (0, 1): 2})


def noisy_chain(rng):
    """Strong links seen through measurement noise, so that no series screens off another."""
    values, links = driven(rng, 1500, lambda x: 0.7 * x)
    return panel(values + 0.3 * rng.normal(size=values.shape), "D", links)


def links_among_shared_shocks(rng):
    shocks = rng.normal(size=(600, WIDTH)) + 0.8 * rng.normal(size=(600, 1))
    values, links = driven(rng, 500, lambda x: 0.25 * x, shocks)
    return panel(values, "D", links)


def rare_events(rng):
    shocks = rng.normal(size=(700, WIDTH))
    shocks[:, [0, 3]] = 5 * (rng.random((700, 2)) < 0.04) + 0.05 * shocks[:, [0, 3]]
    values, links = driven(rng, 600, lambda x: 0.3 * x, shocks)
    return panel(values, "D", links)


def henon_chain(rng):
    """Hénon maps in which each of the first three pulls on the next."""
    values = rng.uniform(0, 0.3, (500 + WARM_UP, WIDTH))
    pull = np.array([0, *rng.uniform(0.05, 0.3, 2), 0, 0])
    for t in range(2, len(values)):
        mixed = (1 - pull) * values[t - 1] + pull * np.roll(values[t - 1], 1)
        values[t] = 1.4 - mixed**2 + 0.3 * values[t - 2]
    seen = values[WARM_UP:] + 0.01 * rng.normal(size=(500, WIDTH))
    return panel(seen, None, {(0, 1): 1, (1, 2): 1})


def tent_maps(rng):
    """Tent maps, of which a pushes b up or down according to where b is, and so not on average."""
    values = rng.uniform(0.1, 0.9, (600 + WARM_UP, WIDTH))
    heights, turns = each(rng, 1.7, 1.8), rng.uniform(3, 5)
    for t in range(1, len(values)):
        a, b = values[t - 1, :2]
        values[t] = heights * np.minimum(values[t - 1], 1 - values[t - 1])
        values[t, 1] += 0.15 * (a - 0.6) * np.sin(2 * np.pi * turns * b)
    return panel(values[WARM_UP:] + 0.003 * rng.normal(size=(600, WIDTH)), None, {(0, 1): None})


def rare_and_unrelated(rng):
    events = rng.random((800, WIDTH)) < each(rng, 0.01, 0.08)
    return panel(events * rng.integers(1, rng.choice([2, 9]), events.shape) * 1.0, "D")


UNLINKED = [
    white_noise,
    short_years,
    exponential_growth,
    saturating_growth,
    accelerating_growth,
    lunar_cycle,
    drifting_season,
    wandering_season,
    shared_crisis,
    smooth_crisis,
    shared_shifts,
    outliers,
    sparse_counts,
    shared_bursts,
    unnamed_holidays,
    local_clock,
    same_step_shocks,
    yearly_echo,
    daily_habit,
    smooth_walks,
    rare_and_unrelated,
]
LINKED = [
    straight_effect,
    threshold_effect,
    squared_effect,
    heavy_tails,
    growing_seasonal,
    with_gaps,
    spiked_links,
    driven_counts,
    cointegrated,
    spread_effect,
    feedback,
    noisy_chain,
    links_among_shared_shocks,
    rare_events,
    henon_chain,
]
