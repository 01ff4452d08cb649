"""The shared plots draw the data they were given."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import mortkit as mk


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.slow
def test_each_plot_takes_and_returns_axes_and_leaves_the_settings_alone(denmark):
    men = denmark.select(sex="male")
    tables = mk.life_table(men)
    pyplot.figure()
    before = dict(mpl.rcParams)
    plots = mk.plots
    calls = [
        (plots.rates, men),
        (plots.survival, tables),
        (plots.deaths, tables),
        (plots.lexis, men),
    ]
    for plot, data in calls:
        ax = pyplot.figure().add_subplot()
        assert plot(data, ax=ax) is ax
        plot(data).figure.canvas.draw()
    assert dict(mpl.rcParams) == before


def test_rates_have_a_log_scale_that_reads_as_rates(denmark):
    data = denmark.select(year=2012)
    ax = mk.plots.rates(data)
    ax.figure.canvas.draw()
    assert {"0.0001", "0.01"} <= {label.get_text() for label in ax.get_yticklabels()}
    assert [line.get_label() for line in ax.lines] == ["female", "male"]
    assert_allclose(ax.lines[1].get_ydata(), data.rates["male"])


def test_zero_rates_are_marked_not_drawn(denmark):
    ax = mk.plots.rates(denmark.select(sex="female", year=2012))
    assert np.flatnonzero(np.isnan(ax.lines[0].get_ydata())).tolist() == [8, 10]
    assert [segment[0, 0] for segment in ax.collections[0].get_segments()] == [8, 10]


def test_curves_added_one_by_one_differ_and_are_named(denmark):
    ax = mk.plots.rates(denmark.select(sex="male", year=1974), label="then")
    mk.plots.rates(denmark.select(sex="male", year=2012), ax=ax, label="now")
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["then", "now"]


def test_the_areas_under_the_curves_are_the_years_lived_and_the_deaths():
    table = mk.life_table(mk.datasets.load("graunt"), radix=100)
    ages, alive = mk.plots.survival(table).lines[0].get_data()
    assert np.trapezoid(alive, ages) == pytest.approx(1819)
    ages, heights = mk.plots.deaths(table).lines[0].get_data()
    assert np.diff(ages) @ heights[:-1] == pytest.approx(100)


def test_the_heat_map_has_year_across_and_age_up(denmark):
    men = denmark.select(sex="male")
    ax = mk.plots.lexis(men)
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_aspect()) == ((1974, 2013), (0, 100), 1)
    assert_allclose(ax.collections[0].get_array().filled(0), men.rates)


@pytest.mark.parametrize("ages", [slice(0, 110), slice(20, 30), slice(60, 62), slice(108, 110)])
def test_contours_cover_every_rate(ages):
    men = mk.datasets.load("usa").select(sex="male", age=ages)
    levels = mk.plots.lexis(men, "contour").collections[0].levels
    assert levels[0] <= men.rates.min(axis=None) and men.rates.max(axis=None) <= levels[-1]


def test_perspective(denmark):
    men = denmark.select(sex="male")
    ax = pyplot.figure().add_subplot(projection="3d")
    assert mk.plots.lexis(men, "perspective", ax=ax) is ax
    ax.figure.canvas.draw()
    assert "0.01" in [label.get_text() for label in ax.get_zticklabels()]
    with pytest.raises(mk.DataError, match="projection='3d'"):
        mk.plots.lexis(men, "perspective", ax=pyplot.figure().add_subplot())


def test_wrong_input_says_what_to_pass(denmark):
    with pytest.raises(mk.DataError, match=r"select\(sex='female'\)"):
        mk.plots.lexis(denmark)
    with pytest.raises(mk.DataError, match="life_table"):
        mk.plots.survival(denmark)
    with pytest.raises(mk.DataError, match="several ages"):
        mk.plots.rates(denmark.select(age=60))
    with pytest.raises(mk.DataError, match="not their logarithms"):
        mk.plots.rates(np.log(denmark.select(age=range(60, 70)).rates))


def test_contributions_stack_gains_up_and_losses_down():
    parts = pd.DataFrame({"a": [1, 2, -1], "b": [3, 1, 0.5]}, pd.Index([0, 1, 5], name="age"))
    boxes = mk.plots.contributions(parts).collections[0].get_paths()
    spans = [sorted(set(box.vertices[:, 1])) for box in boxes if np.ptp(box.vertices[:, 1])]
    assert spans == [[0, 4], [4, 7], [0, 0.5], [-1, 0]]
    assert mk.plots.contributions(parts["a"]).get_legend() is None
    with pytest.raises(mk.DataError, match="one decomposition"):
        mk.plots.contributions(pd.concat({1: parts, 2: parts}))
