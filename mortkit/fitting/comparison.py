"""Ranking models that were fitted to the same data."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortkit.errors import DataError, require_choice
from mortkit.fitting.fit import Fit
from mortkit.fitting.observations import LIKELIHOODS

_COLUMNS = ("n_params", "deviance", "loglik", "aic", "bic", "converged")


def compare(fits: Iterable[Fit] | Mapping[str, Fit], by: str = "aic") -> pd.DataFrame:
    r"""Set fitted models side by side, best first.

    Parameters
    ----------
    fits : list or dict of fits
        All to the same cells, by the same likelihood. A dict's keys name the rows.
    by : {"aic", "bic", "deviance"}
        The criterion, for which lower is better. The column ``behind`` is the gap to the best.

    Notes
    -----
    For a fit with the log-likelihood :math:`\ell`, :math:`p` parameters and :math:`N` cells,
    :math:`\mathrm{AIC} = 2 p - 2 \ell` and :math:`\mathrm{BIC} = p \ln N - 2 \ell`. See
    :doc:`Chapter 6 </chapters/06-laws-of-mortality>` and
    :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Cairns and others (2009). *North American Actuarial Journal* 13, 1-35.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(60, 99))
    >>> fits = [law().fit(men) for law in (mk.laws.Gompertz, mk.laws.Makeham)]
    >>> mk.compare(fits)[["deviance", "behind"]].round(1)
              deviance  behind
    model
    Makeham       29.8     0.0
    Gompertz      50.7    18.9
    """
    require_choice("criterion", by, ["aic", "bic", "deviance"])
    by_name = named(fits if np.iterable(fits) else [], lambda fit: str(getattr(fit, "model", "")))
    if not by_name or not all(isinstance(fit, Fit) for fit in by_name.values()):
        raise DataError("compare needs a list of fitted models. Call each model's fit(data) first.")
    names, results = list(by_name), list(by_name.values())
    first = results[0]._observations
    for name, fit in zip(names, results, strict=True):
        other = fit._observations
        if other.kind != first.kind:
            raise DataError(
                f"{names[0]} was fitted by {LIKELIHOODS[first.kind]} and {name} by "
                f"{LIKELIHOODS[other.kind]}, which cannot be compared. Refit with one likelihood."
            )
        ours, theirs = (
            [s.likelihood.observed[s.used], s.likelihood.size[s.used]] for s in (first, other)
        )
        if not np.array_equal(ours, theirs):
            raise DataError(
                f"{names[0]} and {name} were fitted to different cells, so their criteria cannot "
                "be compared. Refit both to the same data, with the same clip= if they take one."
            )
    rows = [{column: getattr(fit, column) for column in _COLUMNS} for fit in results]
    table = pd.DataFrame(rows, pd.Index(names, name="model")).sort_values(by, kind="stable")
    table.insert(len(_COLUMNS) - 1, "behind", table[by] - table[by].min())
    return table


def named(items: Iterable[Any], name_of: Callable[[Any], str]) -> dict[str, Any]:
    """A dict as it is, or a list's items by name, numbered where the names repeat."""
    if isinstance(items, Mapping):
        return dict(items)
    times: Counter[str] = Counter()
    by_name = {}
    for item in items:
        times[name := name_of(item)] += 1
        by_name[name if times[name] == 1 else f"{name} ({times[name]})"] = item
    return by_name
