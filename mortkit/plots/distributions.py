"""Distributions of rates across units."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mortkit.plots import theme
from mortkit.plots.lexis_surface import edges

_MOST_RIDGES = 60


def likelihoods(
    density: pd.Series, scaled: NDArray[np.float64], quantity: str, ax: Axes | None
) -> Axes:
    ax = _rates_across(ax, quantity)
    rates = density.index.to_numpy()
    # One line with breaks is drawn much faster than a line for each unit.
    across, up = (
        np.tile(np.append(rates, np.nan), len(scaled)),
        np.pad(scaled, [(0, 0), (0, 1)]).ravel(),
    )
    width = float(np.clip(4 / len(scaled) ** 0.5, 0.15, 0.8))
    up[np.convolve(up > 0.002, np.ones(3), "same") == 0] = np.nan  # the tails lie on the axis
    ax.plot(across, up, color=theme.PALE, linewidth=width, label="units' likelihoods")
    ax.plot(rates, density.to_numpy(), color=theme.PALETTE[0], linewidth=2, label="latent density")
    ax.set(ylabel="Height, scaled to 1", ylim=(0, 1.15))
    ax.legend(frameon=False, ncols=2, loc="upper center", borderaxespad=0)
    return ax


def shrinkage(units: pd.DataFrame, quantity: str, ax: Axes | None) -> Axes:
    ax = theme.themed(ax)
    ax.set(xscale="log", xlabel="Size of the unit (exposure)", ylabel=quantity)
    theme.tick_as_rates(ax.xaxis)
    size, observed, shrunken = units[["size", "observed", "shrunken"]].to_numpy().T
    moves = np.column_stack([observed, shrunken, np.nan * size])
    ax.plot(size.repeat(3), moves.ravel(), color=theme.PALE, linewidth=0.8)
    ax.plot(
        size, observed, "o", color=theme.MUTED, fillstyle="none", markersize=4, label="observed"
    )
    ax.plot(size, shrunken, "o", color=theme.PALETTE[0], markersize=3.5, label="shrunken")
    ax.legend(frameon=False)
    return ax


def ridges(densities: pd.DataFrame, quantity: str, ax: Axes | None) -> Axes:
    """``densities`` has the rates down and the ages across."""
    ax = _rates_across(ax, quantity)
    shown = densities.dropna(axis=1)
    shown = shown.iloc[:, :: -(-shown.shape[1] // _MOST_RIDGES)]
    ages, rates = shown.columns.to_numpy(), shown.index.to_numpy()
    height = max(np.ptp(ages) / 10, np.ptp(ages) / len(ages)) / shown.max().median()
    for age, values in zip(ages[::-1], shown.to_numpy().T[::-1], strict=True):
        visible = values > 0.005 * values.max()
        ax.fill_between(
            rates,
            age,
            age + height * values,
            visible,
            color="white",
            edgecolor=theme.PALETTE[0],
            lw=0.7,
        )
    ax.set_ylabel("Age")
    return ax


def image(densities: pd.DataFrame, lines: pd.DataFrame, quantity: str, ax: Axes | None) -> Axes:
    ax = theme.themed(ax)
    theme.by_age(ax, quantity, log=True)
    ax.grid(False)
    ages, rates = edges(densities.columns), densities.index.to_numpy()
    most = float(np.nanquantile(densities.max(), 0.9))
    mesh = ax.pcolormesh(ages, rates, densities.iloc[:-1], cmap="Blues", vmax=most, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Density of the log rate", extend="max")
    for (share, line), style in zip(
        lines.items(), ["-", "--", ":", "-."] * len(lines), strict=False
    ):
        middles, label = (ages[1:] + ages[:-1]) / 2, f"{share:.0%} quantile"
        ax.plot(middles, line, style, color=theme.PALETTE[1], linewidth=1, label=label)
    if lines.size:
        ax.legend(frameon=False, loc="upper left")  # the best place is slow to find over a mesh
    return ax


def _rates_across(ax: Axes | None, quantity: str) -> Axes:
    ax = theme.themed(ax)
    ax.set(xscale="log", xlabel=quantity)
    theme.tick_as_rates(ax.xaxis)
    return ax
