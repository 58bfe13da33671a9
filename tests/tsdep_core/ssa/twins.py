"""Slow, plain versions of the SSA steps, which share no code with the fast ones."""

import numpy as np


def hankel(series, window):
    return np.array([series[start : start + window] for start in range(len(series) - window + 1)]).T


def antidiagonal_means(matrix):
    flipped = matrix[::-1]
    rows, columns = matrix.shape
    return np.array([flipped.diagonal(offset).mean() for offset in range(1 - rows, columns)])


def plain_reconstruction(series, window, indices):
    left, values, right = np.linalg.svd(hankel(series, window), full_matrices=False)
    indices = list(indices)
    return antidiagonal_means((left[:, indices] * values[indices]) @ right[indices])


def wave(steps, period, amplitude=1.0, phase=0.3):
    return amplitude * np.sin(2 * np.pi * np.arange(steps) / period + phase)


def noise(shape, size=1.0, seed=0):
    return size * np.random.default_rng(seed).standard_normal(shape)


def rank_five(steps):
    """An exponential trend, a steady cycle and a damped one."""
    time = np.arange(steps)
    return 3 * 1.001**time + wave(steps, 12, 2) + 0.998**time * wave(steps, 7.3)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
