"""Work by groups: the same answer on any workers, and no group lost with another."""

import os
import signal

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import mortkit as mk
from mortkit.fitting.groups import split
from tests.benchmarks.simulated import areas
from tests.support import lacking

YEARS = range(2000, 2012)


def study(name, n_jobs):
    if name == "groups":
        fits = mk.fit_groups(mk.LeeCarter(), areas(40, YEARS), n_jobs=n_jobs)
        return np.array([fit.kt for fit in fits.values()])
    if name == "laws":
        return mk.laws.Makeham(method="global").fit(areas(12), n_jobs=n_jobs).params.to_numpy()
    if name == "bootstrap":
        fit = mk.LeeCarter().fit(areas(1, range(1960, 2020)).select(region=0))
        return fit.bootstrap(3000, seed=1, n_jobs=n_jobs).stderr.to_numpy()
    models = [mk.LeeCarter(), mk.CBD()]
    return mk.backtest(models, areas(6, YEARS), 3, paths=20, seed=1, n_jobs=n_jobs).to_numpy()


STUDIES = ["groups", "laws", "bootstrap", "backtest"]


def without_deaths_in(region, data):
    cells = data.to_frame()
    return mk.MortalityData(cells.assign(deaths=cells["deaths"] * (cells["region"] != region)))


def test_each_group_gets_the_fit_that_it_would_get_alone(old_men, denmark):
    fits = mk.fit_groups(mk.APC(), denmark.select(age=range(55, 90)))
    assert list(fits) == ["female", "male"]
    assert_frame_equal(fits["male"].fitted, mk.APC().fit(old_men).fitted)
    both = mk.fit_groups(mk.laws.Gompertz(), denmark.select(age=range(55, 90)), ["sex", "year"])
    alone = mk.laws.Gompertz().fit(old_men.select(year=1990))
    assert len(both) == 78 and both["male", 1990].params.equals(alone.params)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: mk.fit_groups(mk.LeeCarter, data), "not yet fitted"),
        (lambda data: mk.fit_groups(mk.LeeCarter(), data, "town"), "town"),
        (lambda data: mk.fit_groups(mk.LeeCarter(), data.select(region=0)), "one population"),
        (lambda data: mk.fit_groups(mk.LeeCarter(), data, n_jobs=0), "n_jobs is 0"),
        (lambda data: mk.fit_groups(mk.LeeCarter(), data.select(year=2000)), "region 0.*years"),
    ],
)
def test_a_call_that_cannot_work_says_why(call, message):
    with pytest.raises(mk.DataError, match=message):
        call(areas(2, YEARS))


def test_a_group_that_fails_is_named_and_the_others_are_as_without_it():
    data = without_deaths_in(1, areas(3, YEARS))
    rest = data.select(region=[0, 2])
    with pytest.warns(mk.DataWarning, match="(?s)Left out 1 of the 3.*region 1.*no deaths"):
        fits = mk.fit_groups(mk.LeeCarter(), data)
    assert list(fits) == [0, 2]
    assert fits[2].kt.equals(mk.LeeCarter().fit(data.select(region=2)).kt)

    with pytest.warns(mk.DataWarning, match="(?s)Left out 1 of the 3.*region 1"):
        laws = mk.laws.Gompertz().fit(data.select(year=2000))
    assert_frame_equal(laws.params, mk.laws.Gompertz().fit(rest.select(year=2000)).params)

    with pytest.warns(mk.DataWarning) as said:
        scores = mk.backtest(mk.LeeCarter(), data, 3, paths=20)
    assert any("LeeCarter (region 1)" in str(one.message) for one in said)
    assert_frame_equal(scores.loc[[0, 2]], mk.backtest(mk.LeeCarter(), rest, 3, paths=20))


def test_a_fault_in_a_model_of_ones_own_costs_only_that_group():
    class Fragile:
        def fit(self, data):
            return 1 // int(data.deaths.to_numpy().any())

    with pytest.warns(mk.DataWarning, match="region 1: ZeroDivisionError"):
        assert mk.fit_groups(Fragile(), without_deaths_in(1, areas(3))) == {0: 1, 2: 1}


@pytest.mark.slow
def test_warnings_come_back_from_the_workers():
    with pytest.warns(mk.ConvergenceWarning) as said:
        mk.fit_groups(mk.LeeCarter(max_iterations=1), areas(2, YEARS), n_jobs=2)
    assert [str(one.message)[:12] for one in said] == ["For region 0", "For region 1"]


@pytest.fixture(scope="module", params=STUDIES)
def serial(request):
    return request.param, study(request.param, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "workers"), [("loky", 2), ("threading", 3)])
def test_one_seed_gives_one_result_on_any_workers(serial, backend, workers):
    name, expected = serial
    with joblib.parallel_config(backend=backend):
        np.testing.assert_array_equal(study(name, workers), expected)


@pytest.fixture(scope="module")
def cluster():
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        lacking("the extra dask")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        yield cluster, client


@pytest.mark.slow
@pytest.mark.parametrize("stopping", [False, True])
def test_a_dask_cluster_gives_the_serial_result_even_if_a_worker_stops(serial, cluster, stopping):
    from distributed import SchedulerPlugin

    (name, expected), (cluster, client) = serial, cluster
    client.wait_for_workers(2)
    ours, finished, lost = client.run(os.getpid), [], []

    class Watch(SchedulerPlugin):
        """Stops the first worker that has finished some work and has more to do."""

        def transition(self, key, start, finish, *_, worker=None, **__):
            if (start, finish) == ("processing", "memory"):
                finished.append(worker)
                if stopping and not lost and cluster.scheduler.workers[worker].processing:
                    lost.append(worker)
                    os.kill(ours[worker], getattr(signal, "SIGKILL", signal.SIGTERM))

    cluster.scheduler.add_plugin(Watch(), name="watch")
    try:
        with joblib.parallel_config(backend="dask"):
            found = study(name, None)
    finally:
        cluster.scheduler.remove_plugin("watch")
    np.testing.assert_array_equal(found, expected)
    assert len(set(finished)) >= 2 and len(lost) == stopping
    assert not set(lost) & set(cluster.scheduler.workers)


@pytest.mark.parametrize("dims", [["sex", "year"], ["cause"], ["sex", "cause"]])
def test_a_split_gives_what_select_would(by_cause, dims):
    for labels, part in split(by_cause, dims).items():
        chosen = by_cause.select(**dict(zip(dims, labels, strict=True)))
        assert_frame_equal(part.to_frame(), chosen.to_frame())
        assert part._schedules.lacks_causes == chosen._schedules.lacks_causes
