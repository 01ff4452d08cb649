"""Does the hazard stop rising?"""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mortkit.data import MortalityData
from mortkit.fitting.observations import as_data
from mortkit.laws.formulas import Gompertz


def plateau_test(
    data: MortalityData | pd.DataFrame, from_age: int, covariates: Sequence[str] = ()
) -> Any:
    r"""Test a level hazard from an age on against a Gompertz one, by the likelihood ratio.

    A small ``p_value`` rejects the plateau. A large one does not prove it, since few deaths give
    little power: look at the ``slope`` and its ``stderr`` too. To test instead whether the rise
    slows down, use ``GammaGompertz().fit(data).test(g=0)``.

    Parameters
    ----------
    data : MortalityData or tidy DataFrame
    from_age : int
    covariates : list of str, optional
        As for :class:`Law`. Without ``"cohort"``, an improvement over cohorts can pass for ageing.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        ``slope``, ``stderr``, ``statistic``, ``df`` and ``p_value``, for each group.

    Notes
    -----
    Under a plateau, :math:`b = 0` in :math:`\mu(x) = a e^{b x}`. The statistic is the rise in
    deviance when :math:`b` is held there, over the dispersion, and is set against :math:`\chi^2_1`.
    See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Barbi, Lagona, Marsili, Vaupel and Wachter (2018). *Science* 360, 1459-1461.

    Examples
    --------
    >>> import mortkit as mk
    >>> denmark = mk.datasets.load("denmark")
    >>> mk.laws.plateau_test(denmark, 95, covariates=["cohort", "sex"]).round(3).to_dict()
    {'slope': 0.073, 'stderr': 0.003, 'statistic': 904.552, 'df': 1.0, 'p_value': 0.0}
    """
    fit = Gompertz(covariates=covariates).fit(as_data(data).select(age=slice(from_age, None)))
    result = fit.test(b=0)
    slope = {"slope": fit.params["b"], "stderr": fit.stderr["b"]}
    if isinstance(result, pd.Series):
        return pd.Series({**slope, **result})
    return pd.DataFrame(slope).join(result)
