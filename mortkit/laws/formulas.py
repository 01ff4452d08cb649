"""The laws, in which x is true age. One fitter serves them all, and its steps are in fitter.py."""

from typing import Any

import numpy as np
import pandas as pd

from mortkit.laws.clues import Clues
from mortkit.laws.law import Law

Start = dict[str, Any]

_LEVEL = (1e-100, 10.0)
_SLOPE = (1e-4, 2.0)
_CONSTANT = (0.0, 1.0)
_FRAILTY = (0.0, 10.0)
_GAMMA_GOMPERTZ = "a * exp(b * x) / (1 + a * g / b * (exp(b * x) - 1))"


def _gompertz_and(clues: Clues, **others: float) -> Start:
    a, b = clues.gompertz()
    return {"a": a, "b": b, **others}


class Gompertz(Law):
    r"""The hazard rises by the same share each year.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = a e^{b x}

    The level :math:`a` is the hazard at birth, and the hazard doubles every :math:`\ln 2 / b`
    years. With Poisson deaths, the best :math:`a` and :math:`b` give as many deaths as were
    observed, at the same mean age. The steps of the fit are in ``laws/fitter.py``. See
    :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Gompertz (1825). *Philosophical Transactions of the Royal Society of London* 115, 513-583.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(60, 90))
    >>> round(mk.laws.Gompertz().fit(men).params["b"].item(), 3)
    0.104
    """

    formula = "a * exp(b * x)"
    bounds = {"a": (1e-100, 1e100), "b": (-2.0, 2.0)}

    def start(self, clues: Clues) -> Start:
        return _gompertz_and(clues)


class ModalGompertz(Law):
    r"""Gompertz's curve, written by the modal age at death M.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = b e^{b (x - M)}

    Deaths peak where the hazard equals :math:`b`, so :math:`a = b e^{-b M}`. The steps of the fit
    are in ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Gompertz (1825). *Philosophical Transactions of the Royal Society of London* 115, 513-583.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(60, 90))
    >>> round(mk.laws.ModalGompertz().fit(men).params["M"].item(), 1)
    84.6
    """

    formula = "b * exp(b * (x - M))"
    bounds = {"M": (-100.0, 300.0), "b": _SLOPE}

    def start(self, clues: Clues) -> Start:
        a, b = clues.gompertz()
        b = np.maximum(b, 0.01)
        return {"M": np.log(b / a) / b, "b": b}


class Makeham(Law):
    r"""Gompertz's curve, plus a risk that is the same at all ages.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = a e^{b x} + c

    With :math:`c = 0` it is Gompertz's law. The steps of the fit are in ``laws/fitter.py``. See
    :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Forfar, McCutcheon and Wilkie (1988). *Journal of the Institute of Actuaries* 115, 1-149.
    - Dickson, Hardy and Waters. *Actuarial Mathematics for Life Contingent Risks*. Cambridge.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(20, 90))
    >>> round(mk.laws.Makeham().fit(men).hazard(30), 4)
    0.0006
    """

    formula = "a * exp(b * x) + c"
    bounds = {"a": _LEVEL, "b": (0.0, 2.0), "c": _CONSTANT}

    def start(self, clues: Clues) -> Start:
        return _gompertz_and(clues, c=0)


class GammaGompertz(Law):
    r"""Gompertz individuals whose frailty is gamma distributed, with variance g.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = \frac{a e^{b x}}{1 + \frac{a g}{b} (e^{b x} - 1)}

    A person of frailty :math:`Z` has the hazard :math:`Z a e^{b x}`. The frail die first, so the
    hazard of the population levels off at :math:`b / g`. The steps of the fit are in
    ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Vaupel, Manton and Stallard (1979). *Demography* 16, 439-454.

    Examples
    --------
    >>> import mortkit as mk
    >>> women = mk.datasets.load("denmark").select(sex="female", year=1974, age=range(75, 99))
    >>> mk.laws.GammaGompertz().fit(women).params[["b", "g"]].round(2).tolist()
    [0.12, 0.1]
    """

    formula = _GAMMA_GOMPERTZ
    bounds = {"a": _LEVEL, "b": (-2.0, 2.0), "g": _FRAILTY}

    def start(self, clues: Clues) -> Start:
        return _gompertz_and(clues, g=0)


class GammaGompertzMakeham(Law):
    r"""The gamma-Gompertz, plus a risk that is the same at all ages.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = \frac{a e^{b x}}{1 + \frac{a g}{b} (e^{b x} - 1)} + c

    Frailty, with the variance :math:`g`, acts only on the part that rises with age. The steps of
    the fit are in ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Vaupel, Manton and Stallard (1979). *Demography* 16, 439-454.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(20, 99))
    >>> round(mk.laws.GammaGompertzMakeham().fit(men).life_expectancy(65), 1)
    17.3
    """

    formula = f"{_GAMMA_GOMPERTZ} + c"
    bounds = {"a": _LEVEL, "b": (-2.0, 2.0), "g": _FRAILTY, "c": _CONSTANT}

    def start(self, clues: Clues) -> Start:
        return _gompertz_and(clues, g=0, c=0)


class Kannisto(Law):
    r"""The logit of the hazard is a line, so the hazard levels off at 1.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mathrm{logit}\,\mu(x) = a + b x

    While the hazard is low, this is Gompertz's law with the level :math:`e^a`. The steps of the fit
    are in ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Thatcher, Kannisto and Vaupel (1998). *The Force of Mortality at Ages 80 to 120*. Odense.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(80, 99))
    >>> round(mk.laws.Kannisto().fit(men).hazard(110), 2)
    0.74
    """

    formula = "1 / (1 + exp(-a - b * x))"
    bounds = {"a": (-230.0, 50.0), "b": (-2.0, 2.0)}

    def start(self, clues: Clues) -> Start:
        a, b = clues._logistic()
        return {"a": a, "b": b}


class Beard(Law):
    r"""A logistic curve that levels off at 1 / k.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = \frac{a e^{b x}}{1 + k a e^{b x}}

    With :math:`k = 0` it is Gompertz's law, and with :math:`k = 1` Kannisto's. The steps of the fit
    are in ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Beard (1971). In *Biological Aspects of Demography*, 57-68.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(80, 99))
    >>> round(mk.laws.Beard().fit(men).hazard(110), 2)
    1.31
    """

    formula = "a * exp(b * x) / (1 + k * a * exp(b * x))"
    bounds = {"a": _LEVEL, "b": (0.0, 2.0), "k": (0.0, 100.0)}

    def start(self, clues: Clues) -> Start:
        return _gompertz_and(clues, k=0)


class Perks(Law):
    r"""Beard's curve, starting from a floor c.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = \frac{c + a e^{b x}}{1 + k a e^{b x}}

    With :math:`k = 0` it is Makeham's law, and with :math:`c = 0` Beard's. The steps of the fit are
    in ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Perks (1932). *Journal of the Institute of Actuaries* 63, 12-57.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(20, 99))
    >>> round(mk.laws.Perks().fit(men).survival(20, 65), 2)
    0.86
    """

    formula = "(c + a * exp(b * x)) / (1 + k * a * exp(b * x))"
    bounds = {"a": _LEVEL, "b": (0.0, 2.0), "c": _CONSTANT, "k": (0.0, 100.0)}

    def start(self, clues: Clues) -> Start:
        return _gompertz_and(clues, c=0, k=0)


class Thatcher(Law):
    r"""Kannisto's curve, plus a risk that is the same at all ages.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = \frac{a e^{b x}}{1 + a e^{b x}} + c

    The hazard runs from about :math:`c` in youth to :math:`1 + c`. The steps of the fit are in
    ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Thatcher, Kannisto and Vaupel (1998). *The Force of Mortality at Ages 80 to 120*. Odense.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(20, 99))
    >>> round(mk.laws.Thatcher().fit(men).survival(65, 100), 3)
    0.013
    """

    formula = "a * exp(b * x) / (1 + a * exp(b * x)) + c"
    bounds = {"a": _LEVEL, "b": (0.0, 2.0), "c": _CONSTANT}

    def start(self, clues: Clues) -> Start:
        return _gompertz_and(clues, c=0)


class LogQuadratic(Law):
    r"""The log of the hazard is a parabola. It is not Wilmoth's model of the same name.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \ln \mu(x) = a + b x + c x^2

    If :math:`c` is below 0, the hazard turns down after the age :math:`-b / (2 c)`. The steps of
    the fit are in ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Thatcher, Kannisto and Vaupel (1998). *The Force of Mortality at Ages 80 to 120*. Odense.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(60, 99))
    >>> round(mk.laws.LogQuadratic().fit(men).hazard(100), 2)
    0.58
    """

    formula = "exp(a + b * x + c * x**2)"
    bounds = {"a": (-1000.0, 1000.0), "b": (-20.0, 20.0), "c": (-0.2, 0.2)}

    def start(self, clues: Clues) -> Start:
        a, b = clues.gompertz()
        return {"a": np.log(a), "b": b, "c": 0}


class Weibull(Law):
    r"""The hazard is a power of age.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = a x^b

    The log of the hazard is a line in the log of age. The steps of the fit are in
    ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Weibull (1951). *Journal of Applied Mechanics* 18, 293-297.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(70, 99))
    >>> round(mk.laws.Weibull().fit(men).params["b"].item(), 1)
    8.9
    """

    formula = "a * x**b"
    bounds = {"a": _LEVEL, "b": (-1.0, 50.0)}

    def start(self, clues: Clues) -> Start:
        a, b = clues._power()
        return {"a": a, "b": b}


class Siler(Law):
    r"""A risk that fades in childhood, a constant one, and one that grows with age.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \mu(x) = a_1 e^{-b_1 x} + c + a_2 e^{b_2 x}

    The three risks compete, so their hazards add up. The steps of the fit are in
    ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Siler (1979). *Ecology* 60, 750-757.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=1980)
    >>> round(mk.laws.Siler().fit(men).life_expectancy(0), 1)
    71.1
    """

    formula = "a1 * exp(-b1 * x) + c + a2 * exp(b2 * x)"
    bounds = {
        "a1": (1e-8, 1e4),
        "b1": (0.0, 20.0),
        "c": _CONSTANT,
        "a2": (1e-20, 1.0),
        "b2": (0.0, 1.0),
    }
    _childhood = ({"a1", "b1"}, "Makeham, which is the same law without that term")

    def start(self, clues: Clues) -> list[Start]:
        a, b = clues.gompertz(from_age=40)
        adults = {"c": clues.rate(12) / 2, "a2": a, "b2": b}
        return [{"a1": clues.rate(0) * np.exp(fade / 2), "b1": fade, **adults} for fade in (1, 3)]


class HeligmanPollard(Law):
    r"""Childhood, an accident hump at age F, and ageing. It is for the odds q / (1 - q).

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \frac{q_x}{1 - q_x} &= A^{(x + B)^C} + G H^x \\
       &+ D e^{-E (\ln x - \ln F)^2}

    :math:`A` is about the odds at age 1, :math:`B` sets the infants apart, and :math:`C` is the
    pace of the fall. The hump has the height :math:`D` and narrows as :math:`E` grows. :math:`G`
    and :math:`H` are the level and the yearly factor of ageing. The steps of the fit are in
    ``laws/fitter.py``. See :doc:`Chapter 6 </chapters/06-laws-of-mortality>`.

    References
    ----------
    - Heligman and Pollard (1980). *Journal of the Institute of Actuaries* 107, 49-80.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=1980)
    >>> round(mk.laws.HeligmanPollard().fit(men).params["F"].item())
    21
    """

    formula = "A ** ((x + B) ** C) + D * exp(-E * log(x / F) ** 2) + G * H**x"
    gives = "odds"
    bounds = {
        "A": (1e-7, 0.5),
        "B": (1e-40, 5.0),
        "C": (0.001, 1.0),
        "D": (0.0, 0.2),
        "E": (0.1, 200.0),
        "F": (15.0, 40.0),
        "G": (1e-10, 0.01),
        "H": (1.0, 1.3),
    }
    _childhood = ({"A", "B", "C"}, "a law for adults, such as Makeham")

    def start(self, clues: Clues) -> list[Start]:
        a, b = clues.gompertz(from_age=50)
        one = np.minimum(clues.rate(1), 0.4)
        power = np.clip(np.log(np.minimum(clues.rate(0), 0.5)) / np.log(one), 0.1, 0.95)
        shared = {"A": one, "B": power**10, "C": 0.1, "G": a, "H": np.exp(b)}
        humps = [
            (17, 60),
            (20, 30),
            (21, 8),
            (24, 60),
            (27, 8),
            (25, 1),
            (33, 40),
            (39, 10),
            (39, 1),
        ]
        return [{**shared, "D": clues.rate(age) / 2, "E": width, "F": age} for age, width in humps]


_AGES = {
    Gompertz: "about 40 to 90",
    ModalGompertz: "about 40 to 90",
    Makeham: "about 20 to 90",
    GammaGompertz: "from about 60",
    GammaGompertzMakeham: "from about 20",
    Kannisto: "from about 80",
    Beard: "from about 60",
    Perks: "from about 20",
    Thatcher: "from about 20",
    LogQuadratic: "from about 60",
    Weibull: "from about 70",
    Siler: "all",
    HeligmanPollard: "all",
}
LAWS: dict[str, type[Law]] = {law.__name__: law for law in _AGES}


def catalog() -> pd.DataFrame:
    """List the laws: the formula in age ``x``, what it gives, and the ages that it suits.

    >>> import mortkit as mk
    >>> mk.laws.catalog().loc["Makeham", "formula"]
    'a * exp(b * x) + c'
    """
    rows = [
        {
            "parameters": ", ".join(law.bounds),
            "gives": law.gives,
            "formula": law.formula,
            "ages": ages,
        }
        for law, ages in _AGES.items()
    ]
    return pd.DataFrame(rows, pd.Index(list(LAWS), name="law"))
