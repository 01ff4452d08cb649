"""A pytest plugin for three lengths of run: --quick, the default, and --long."""

import pytest

SLOW_PLACES = ("book", "exercises", "tests/browser", "mortkit/bayes")
# Left to --long, so that the default takes under 20 minutes: large simulations, the replications,
# and second runs of the chapters or the explorers.
LONG = (
    "book/replications/",
    "test_the_page_is_current",
    "test_a_latent_log_normal_is_recovered",
    "test_forecast_intervals_cover_simulated_futures",
    "test_a_thinned_population_is_recovered",
    "test_limits_cover_and_the_error_is_below_the_raw_tables",
    "test_pooling_beats_separate_fits_on_small_groups",
    "test_coverage.py::test_bayesian_gompertz",
    "test_the_released_chapters_run",
    "test_mortkit_lab_opens_and_the_chapters_run[git_address]",
    "test_nbval_fails_on_a_changed_number",
    "test_a_dask_cluster_gives_the_serial_result",
    "test_lab.py::test_every_explorer",
    "test_other_front_ends.py",
    "test_a_wrong_setting_stops_the_build",
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")
    parser.addoption("--long", action="store_true", help="add the longest tests")


def pytest_ignore_collect(collection_path, config):
    if config.option.quick and any(
        collection_path.is_relative_to(config.rootpath / place) for place in SLOW_PLACES
    ):
        return True
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    is_whole_run = config.args_source is not pytest.Config.ArgsSource.ARGS  # a named test runs

    def is_left_out(item):
        if config.option.quick and item.get_closest_marker("slow"):
            return True
        return is_whole_run and not config.option.long and any(one in item.nodeid for one in LONG)

    config.hook.pytest_deselected(items=[item for item in items if is_left_out(item)])
    items[:] = [item for item in items if not is_left_out(item)]
