"""A pytest plugin for --quick, which leaves out notebooks, browsers, samplers and slow tests."""

import pytest

SLOW_PLACES = ("book", "exercises", "tests/browser", "mortkit/bayes")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")


def pytest_ignore_collect(collection_path, config):
    if config.option.quick and any(
        collection_path.is_relative_to(config.rootpath / place) for place in SLOW_PLACES
    ):
        return True
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if config.option.quick:
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
