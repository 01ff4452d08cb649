"""The published algorithm for one cell, written out plainly with a dense solve."""

import numpy as np


def dense_em(log_likelihoods, smoothing):
    """``log_likelihoods`` has a row for each unit. Gives the masses and the posteriors."""
    weights = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
    identity = np.eye(weights.shape[1])
    first, second = np.diff(identity, axis=0), np.diff(identity, 2, axis=0)
    matrix = identity + smoothing**2 * second.T @ second + 2 * smoothing * first.T @ first
    masses, before = np.full(len(identity), 1 / len(identity)), 0
    while True:
        posteriors = weights * masses / (weights @ masses)[:, None]
        if np.abs(masses - before).max() < 1e-6:
            return masses, posteriors
        before, masses = masses, np.linalg.solve(matrix, posteriors.mean(axis=0))
