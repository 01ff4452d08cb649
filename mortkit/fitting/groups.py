"""Fitting any model to each of several populations."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.schedules import group_rows
from mortkit.errors import DataError, require_choice, warn
from mortkit.fitting.observations import as_data
from mortkit.parallel import attempt, map_pieces, report_failures


def fit_groups(
    model: Any,
    data: MortalityData | pd.DataFrame,
    by: str | Sequence[str] | None = None,
    *,
    n_jobs: int | None = None,
) -> dict[Any, Any]:
    """Fit a model to each population by itself.

    Parameters
    ----------
    model
        Any model, not yet fitted.
    data : MortalityData or tidy DataFrame
    by : str or list of str, optional
        The dimensions that tell the populations apart. By default, all but age, year, cohort and
        the one that the model itself fits across.
    n_jobs : int, optional
        The number of workers, as in joblib. The result does not depend on it.

    Returns
    -------
    dict
        From each label, or tuple of labels, to its fit.

    Warns
    -----
    DataWarning
        A population that cannot be fitted is left out, and named with the reason. If none can be,
        that is a DataError.

    Examples
    --------
    >>> import mortkit as mk
    >>> fits = mk.fit_groups(mk.LeeCarter(), mk.datasets.load("denmark"))
    >>> {sex: round(fit.forecast().life_expectancy(65, year=2030), 1) for sex, fit in fits.items()}
    {'female': 21.3, 'male': 18.9}
    """
    data = as_data(data)
    if isinstance(model, type) or not callable(getattr(model, "fit", None)):
        raise DataError("fit_groups needs a model that is not yet fitted, such as mk.LeeCarter().")
    if by is None:
        own = ("age", "year", "cohort", getattr(model, "across", None))
        by = [name for name in data.dims if name not in own]
    dims = list(dict.fromkeys([by] if isinstance(by, str) else by))
    if not dims:
        raise DataError("The data are one population. Call the model's own fit, or give by=.")
    for name in dims:
        require_choice("dimension", name, list(data._schedules.labels))
    groups = split(data, dims)
    attempts = map_pieces(partial(attempt, model.fit), list(groups.values()), n_jobs)
    fits, failures = {}, []
    for labels, one in zip(groups, attempts, strict=True):
        where = f"For {described(dims, labels)}: "
        for message, kind in one.said:
            warn(where + message, kind)
        if one.failure:
            failures.append(where + one.failure)
        else:
            fits[labels if len(dims) > 1 else labels[0]] = one.result
    report_failures(failures, len(groups), "populations")
    return fits


def split(data: MortalityData, dims: Sequence[str]) -> dict[tuple[Any, ...], MortalityData]:
    """Each combination of labels that occurs, as ``select`` gives it, in one pass over the rows."""
    cells, parts = data._schedules, {}
    group, _ = group_rows({name: cells.labels[name] for name in dims}, len(cells.present))
    order = np.argsort(group, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        own = cells.rows(rows)
        # Shed the other groups' labels, but for causes: select must see which it leaves out.
        if "cause" not in dims:
            own = own.take(np.ones(len(rows), bool), np.any(own.present, axis=0))
        labels = tuple(own.labels[name].tolist()[0] for name in dims)
        parts[labels] = data._holding(own).select(**dict(zip(dims, labels, strict=True)))
    return parts


def described(dims: Sequence[str], labels: Sequence[Any]) -> str:
    return ", ".join(f"{name} {label}" for name, label in zip(dims, labels, strict=True))
