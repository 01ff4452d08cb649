"""The explorer that projects a smooth surface in four ways."""

from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.fitting.forecast import Forecast
from mortkit.surfaces import (
    Blend,
    Improvement,
    PSpline,
    RegressionSurface,
    Rule,
    SurfaceFit,
    Target,
)
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.futures import Future, History, between, future_panels
from mortkit.widgets.explorers.surface import likelihood_for, older_ages
from mortkit.widgets.view import ExplorerSpec, remembered

FORMULAS = {
    "Straight lines": "poly(age, 3) * year",
    "Lines and a bump": "poly(age, 3) * (year + bump(year))",
    "Parabolas": "poly(age, 3) * poly(year, 2)",
}
RULES = ["extrapolate", "blend with recent years", "target", "improvement factor"]
AHEAD, RECENT = 30, 15  # in years


def projection(data: MortalityData | None = None) -> Explorer:
    """Project a surface 30 years by each of four rules.

    The controls are ``model``, ``rule``, ``first_year`` and ``last_year``, and one slider for each
    rule that needs it: the ``weight`` of straight lines through the last 15 years, the ``gain`` in
    life expectancy that is the target, and the yearly ``factor``. The result is the forecast.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``"denmark"``. Ages are cut as in :func:`surface`.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.projection()
    >>> explorer.controls["rule"].value = "improvement factor"
    >>> explorer.result.notes[0]
    'The rates of 2012 go on falling by the factors given.'
    """
    history = History(data)
    steps = -(-AHEAD // history.step)

    @remembered
    def fitted(
        population: MortalityData, model: str, first: int, last: int, like: str
    ) -> SurfaceFit:
        past = older_ages(population).select(year=slice(first, last))
        if model not in FORMULAS:
            return PSpline(criterion="qbic").fit(past)
        return RegressionSurface(FORMULAS[model], likelihood=like).fit(past)

    def compute(settings: Settings) -> Future:
        one, (first, last) = history.pick(settings), between(settings, "first_year", "last_year")
        like = likelihood_for(older_ages(one)) if settings["model"] in FORMULAS else "poisson"
        fit = fitted(one, settings["model"], first, last, like)
        rule: Rule | None = None
        if settings["rule"] == RULES[1]:
            since = last - max(RECENT - 1, 2 * history.step)
            rule = Blend(fitted(one, "Straight lines", since, last, like), settings["weight"])
        elif settings["rule"] == RULES[2]:
            age = fit.data.labels("age")[0]
            aim = fit.life_expectancy(age, year=last) + settings["gain"]
            rule = Target(last + steps * history.step, ex={age: aim})
        elif settings["rule"] == RULES[3]:
            rule = Improvement(settings["factor"])
        future = fit.forecast(steps, rule=rule)
        if settings["model"] not in FORMULAS and settings["rule"] in RULES[:2]:
            _require_sense(future)
        return Future.of(future, older_ages(one))

    def slider(
        name: str, label: str, rule: str, values: list[float], start: float, form: str
    ) -> Slider:
        return Slider(
            name, label, values, start, form.format, applies=lambda at: at["rule"] == rule
        )

    counted = history.data._schedules.exposure is not None
    controls = [
        *history.controls,
        Menu("model", "Surface", [*FORMULAS, *["P-spline"] * counted]),
        Menu("rule", "Rule", RULES),
        *history.year_sliders(),
        slider("weight", "Blend", RULES[1], [n / 10 for n in range(11)], 0.5, "{:.0%}"),
        slider("gain", "Target gain", RULES[2], [n / 2 for n in range(21)], 4, "{:g} years"),
        slider("factor", "Yearly fall", RULES[3], [n / 400 for n in range(17)], 0.015, "{:.2%}"),
    ]
    return Explorer(ExplorerSpec("Projection", controls, compute, future_panels, _describe))


def _require_sense(future: Forecast) -> None:
    """Other projections are drawn under their warning, but a P-spline's can run off any chart."""
    if any(future._findings):
        raise DataError(
            "A P-spline carries on the slope of its last few years, and here that gives a forecast "
            "too wild to draw. Fit other years, or choose another surface or rule."
        )


def _describe(state: Future) -> tuple[str, None]:
    return f"{state.headline} {state.result.notes[0]}", None
