"""Populations whose true rates are known."""

import numpy as np
import pandas as pd

import mortkit as mk

AGES, YEARS = np.arange(100), np.arange(1990, 2020)
# Infancy, a hump of accidents, and ageing.
LAST_RATES = (
    0.004 * np.exp(-2.5 * np.sqrt(AGES))
    + 1e-4
    + 5e-4 * np.exp(-(((AGES - 22) / 7) ** 2))
    + 2.5e-5 * np.exp(0.098 * AGES)
)


def true_rates(fall, years=YEARS):
    """By age and year. ``fall`` is the share by which each rate falls in a year."""
    kept = 1 - np.broadcast_to(fall, AGES.shape)
    return pd.DataFrame(LAST_RATES[:, None] * kept[:, None] ** (years - YEARS[-1]), AGES, years)


def population(rates, births=1e8, seed=None, **labels):
    """Without a seed, the deaths are the expected ones."""
    exposure = births * np.exp(-np.cumsum(LAST_RATES))[:, None] * np.ones(rates.shape)
    deaths = exposure * rates.to_numpy()
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths)
    age, year = np.meshgrid([*map(str, AGES[:-1]), "99+"], rates.columns, indexing="ij")
    cells = {"age": age, "year": year, "deaths": deaths, "exposure": exposure}
    frame = pd.DataFrame({name: np.ravel(values) for name, values in cells.items()})
    return mk.MortalityData(frame.assign(**labels))
