"""A seeded sample of the Validation page's sweep, and the thresholds against history."""

import numpy as np
import pandas as pd
import pytest

from mortkit.fitting.sense import record_changes
from tests.validation import sense

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("hmd_folder")]


def test_absurd_forecasts_warn_and_few_sane_ones_do():
    rows = sense.sweep(seed=0, per_model=8)
    assert set(rows["model"]) == set(sense.MODELS)
    assert sense.shares_warned(rows)[1] <= 0.1
    # Absurd forecasts are rare, so the models that make most of them get more turns.
    rows = pd.concat([rows, sense.sweep(seed=1, per_model=30, models=["M6", "M7"])])
    assert rows["absurd"].sum() >= 5
    assert sense.shares_warned(rows)[0] >= 0.95


def test_the_thresholds_are_the_records_of_history():
    changes = sense.history()
    assert len(changes) > 70_000 and sense.beyond_the_records(changes).mean() < 1e-4
    # Nor are they slack: at every age, some population came close to each.
    lost, gained = record_changes(changes["age"], changes["level"], changes["span"])
    room = pd.DataFrame({"loss": changes["change"] + lost, "gain": gained - changes["change"]})
    assert (room["loss"].groupby(changes["age"]).min() < 0.35).all()
    in_twenty = np.where(changes["span"] == 20, room["gain"], np.inf)
    assert (pd.Series(in_twenty).groupby(changes["age"]).min() < 0.35).all()
