"""What holds for every life table."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortkit as mk

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.DataWarning")  # the rates are random
GRIDS = [list(range(111)), [0, 1, *range(5, 111, 5)], list(range(0, 111, 10))]


@st.composite
def schedules(draw, highest=4.0):
    grid = draw(st.sampled_from(GRIDS))
    first = draw(st.one_of(st.just(0), st.integers(0, len(grid) - 1)))
    age = grid[first:][: draw(st.integers(1, 30))]
    rate = st.floats(1e-6, highest)
    closed = draw(st.lists(st.just(0.0) | rate, min_size=len(age) - 1, max_size=len(age) - 1))
    return {
        "mx": [*closed, draw(rate)],
        "age": age,
        "sex": draw(st.sampled_from(["female", "male", "total", None])),
        "ax": draw(st.sampled_from([None, "keyfitz", "midpoint", "constant"])),
        "radix": draw(st.sampled_from([1, 100_000])),
    }


@given(schedules())
def test_identities(arguments):
    table = mk.life_table(**arguments)
    assert np.isfinite(table.drop(columns="n")).all(axis=None)
    assert (np.diff(table["lx"]) <= 0).all()
    assert table["qx"].between(0, 1).all()
    assert (table["ax"] >= 0).all() and (table["ax"] <= table["n"]).all()
    assert_allclose(table["dx"].sum(), arguments["radix"])
    assert_allclose(table["Tx"], table["Lx"].iloc[::-1].cumsum().iloc[::-1], rtol=1e-9)
    alive = table["lx"] > 1e-250
    assert_allclose((table["dx"] / table["Lx"])[alive], np.array(arguments["mx"])[alive], rtol=1e-9)
    assert (np.diff(table.index + table["ex"]) > -1e-9 * table["ex"].max()).all()


def assert_routes_agree(arguments, table, **closing):
    same = {name: value for name, value in arguments.items() if name != "mx"} | closing
    for column in ("qx", "lx"):
        rebuilt = mk.life_table(**{column: table[column].to_numpy()}, **same)
        assert_allclose(rebuilt, table, rtol=1e-7, atol=1e-12)


@given(schedules(highest=0.9))
def test_routes_agree_by_the_same_rule(arguments):
    assume(arguments["ax"] != "keyfitz" or arguments["mx"][0] < 0.5)  # its a0 passes 1 at 0.55
    table = mk.life_table(**arguments)
    assert_routes_agree(arguments, table, open_rate=arguments["mx"][-1])


@given(schedules(highest=0.9))
def test_routes_agree_at_high_rates_given_ax(arguments):
    table = mk.life_table(**arguments)
    assert_routes_agree(arguments, table, ax=table["ax"].to_numpy())
