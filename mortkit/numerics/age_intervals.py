"""Within one age interval: a(x), and the step between the rate m and the probability q.

Arrays have one row per table and one column per age.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortkit.numerics.arrays import Floats, Ints

AX_RULES = ("andreev-kingkade", "keyfitz", "midpoint", "constant")
# By the width of a first group that starts at birth: its a where n m is at most 0.03, and where it
# is 0.3 or more. They are round means of Danish, US and United Nations tables.
_FROM_BIRTH = {5: (0.55, 1.1), 10: (1.2, 1.75), 15: (2.2, 2.3)}
AGEING = 0.11  # yearly rise in the logit of the death rate, typical of old age


def constant_hazard_ax(mx: Floats, n: Floats) -> Floats:
    """Years lived in an interval by those who die in it, when the hazard does not change.

    It is a = 1 / m - n / (exp(n m) - 1).
    """
    hazard = n * mx
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        exact = 1 / hazard - 1 / np.expm1(hazard)
        # The exact form is a difference of two huge numbers when the hazard is tiny.
        return n * np.where(hazard < 0.01, 0.5 - hazard / 12 + hazard**3 / 720, exact)


def moved_ax(ax: Floats, n: Floats, before: Floats, after: Floats) -> Floats:
    """ax once the hazard changes: it moves by as much as it would if the hazard were constant."""
    return np.clip(ax + constant_hazard_ax(after, n) - constant_hazard_ax(before, n), ax / 10, n)


def probabilities(mx: Floats, ax: Floats, n: Floats) -> Floats:
    """q = n m / (1 + (n - a) m), built in place because a batch can hold millions of cells."""
    qx = (n - ax) * mx
    qx += 1
    np.divide(mx, qx, out=qx)
    qx *= n
    return np.minimum(qx, 1, out=qx)


def _andreev_kingkade(m0: Floats, female: Floats) -> Floats:
    girls = np.where(m0 < 0.01724, 0.14903 - 2.05527 * m0, 0.04667 + 3.88089 * m0)
    boys = np.where(m0 < 0.0230, 0.14929 - 1.99545 * m0, 0.02832 + 3.26021 * m0)
    girls = np.where(m0 < 0.06891, girls, 0.31411)
    boys = np.where(m0 < 0.08307, boys, 0.29915)
    return female * girls + (1 - female) * boys


def _coale_demeny(m0: Floats, female: Floats) -> Floats:
    girls = np.where(m0 < 0.107, 1.522 - 1.518 * m0, 1.361)
    boys = np.where(m0 < 0.107, 1.651 - 2.816 * m0, 1.352)
    return female * girls + (1 - female) * boys


@dataclass(frozen=True, eq=False)
class Intervals:
    """Closed age intervals, and the rule for when in each one the deaths fall."""

    start: Ints
    n: Floats
    female: Floats  # by table: 1 for females, 0 for males, 0.5 for both or unknown
    rule: str = AX_RULES[0]
    own_ax: Floats | None = None  # overrides the rule wherever it is not NaN

    def from_rates(self, mx: Floats) -> tuple[Floats, Floats]:
        """Return qx and ax."""
        ax = self._with_own(self._ax_at(mx))
        return probabilities(mx, ax, self.n), ax

    def from_probabilities(self, qx: Floats) -> tuple[Floats, Floats]:
        """Return mx and ax. Where q is 1, the deaths fall halfway through the interval."""
        if self.rule == "constant":
            with np.errstate(divide="ignore"):
                ax = constant_hazard_ax(-np.log1p(-qx) / self.n, self.n)
            ax = self._with_own(np.where(qx == 1, self.n / 2, ax))
            return self._rates(qx, ax), ax
        ax = self._with_own(np.broadcast_to(self.n / 2, qx.shape).copy())
        # The infant rules need the rate that we are solving for, so repeat until they settle.
        for _ in range(100):
            previous, ax = (
                ax,
                self._with_own(np.minimum(self._ax_by_rule(self._rates(qx, ax)), self.n)),
            )
            if not (np.abs(ax - previous) > 1e-14).any():
                break
        if (steep := (qx < 1) & (self.n * self._rates(qx, ax) > 1)).any():
            rows = np.flatnonzero(steep.any(axis=1))
            some = replace(self, female=np.broadcast_to(self.female, len(qx))[rows])
            ax[rows] = np.where(steep[rows], some._steep_ax(qx[rows]), ax[rows])
            ax = self._with_own(ax)
        return self._rates(qx, ax), ax

    def _ax_at(self, mx: Floats) -> Floats:
        """The rule's a up to n m = 1, a constant hazard's from 2, and a straight blend between.

        With a = n / 2 throughout, q would reach 1 at n m = 2.
        """
        ax = self._ax_by_rule(mx)
        steep = self.n * np.fmax.reduce(mx, initial=0) > 1  # by age
        steep[0] |= self.rule == "keyfitz"
        if steep.any():
            n, rates, by_rule = self.n[steep], mx[:, steep], ax[:, steep]
            share = np.clip(n * rates - 1, 0, 1)
            if self.rule == "keyfitz":  # its line for infants has no upper limit
                share[(by_rule > n / 2) & (by_rule * np.maximum(n * rates, 1) > n)] = 1
            if share.any():
                blend = (1 - share) * by_rule + share * constant_hazard_ax(rates, n)
                ax[:, steep] = np.where(share > 0, blend, by_rule)
        return ax

    def _steep_ax(self, qx: Floats) -> Floats:
        """By bisection for the rate, since q rises with it. No q below 1 needs an n m above 40."""
        low, high = np.zeros_like(qx), np.full_like(qx, 40) / self.n
        for _ in range(56):
            mx = (low + high) / 2
            short = probabilities(mx, self._ax_at(mx), self.n) < qx
            low, high = np.where(short, mx, low), np.where(short, high, mx)
        return self._ax_at(high)

    def _rates(self, qx: Floats, ax: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return qx / (self.n * (1 - qx) + ax * qx)  # m = d / L

    def _with_own(self, ax: Floats) -> Floats:
        return ax if self.own_ax is None else np.where(np.isnan(self.own_ax), ax, self.own_ax)

    def _ax_by_rule(self, mx: Floats) -> Floats:
        if self.rule == "constant":
            return constant_hazard_ax(mx, self.n)
        ax = np.broadcast_to(self.n / 2, mx.shape).copy()
        if self.rule == "midpoint":
            return ax
        early_childhood = (self.start == 1) & (self.n == 4)
        ax[:, early_childhood] = 1.5
        if self.start[0] == 0 and (ends := _FROM_BIRTH.get(self.n[0])):
            ax[:, 0] = np.interp(self.n[0] * mx[:, 0], (0.03, 0.3), ends)
        if self.start[0] == 0 and self.n[0] == 1:
            m0 = mx[:, 0]
            if self.rule == "keyfitz":
                ax[:, 0] = 0.07 + 1.7 * m0
            else:
                ax[:, 0] = _andreev_kingkade(m0, self.female)
                ax[:, early_childhood] = _coale_demeny(m0, self.female)[:, None]
        return ax


def open_rate_from_probabilities(qx: Floats, mx: Floats, own_ax: Floats | None) -> Floats:
    """A last q below 1 implies a rate. A q of 1 says nothing of how fast, so it takes a last ax."""
    last_ax = np.nan if own_ax is None else np.where(own_ax[:, -1] > 0, own_ax[:, -1], np.nan)
    return np.where(qx[:, -1] < 1, mx[:, -1], 1 / last_ax)
