"""Comparing an explorer in a browser with the view that Python gives."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from mortkit.widgets.scene import Band, Bars, HeatMap

# The tooltip of each panel, some way in. Its keys are pressed for real in another test.
READINGS = """(explorer) => [...explorer.querySelectorAll(".mk-plot")].map((plot) => {
    const press = (key) => plot.dispatchEvent(new KeyboardEvent("keydown", { key }));
    ["Home", "PageUp", "ArrowRight"].forEach(press);
    const lines = [...plot.querySelector(".mk-tip").children].map((line) => line.textContent);
    press("Escape");
    return lines;
})"""


def numbers(text):
    return [float(one.replace(",", "")) for one in re.findall(r"-?\d[\d,]*\.?\d*(?:e-\d+)?", text)]


def values_at(panel, mark, title):
    """What a mark has at the place that a tooltip's title names."""
    if isinstance(mark, HeatMap):
        year, age = numbers(title)
        return [np.asarray(mark.values)[list(mark.y).index(age), list(mark.x).index(year)]]
    names = list(panel.y.names or getattr(mark, "labels", ()))
    if names:
        at = names.index(title)
    else:
        at = np.nanargmin(np.abs(np.ravel(mark.x) - numbers(title.removeprefix(panel.x.label))[0]))
    if isinstance(mark, Bars):
        return [np.ravel(mark.high)[at] - np.ravel(mark.low)[at]]
    return [
        np.ravel(one)[at] for one in ([mark.low, mark.high] if isinstance(mark, Band) else [mark.y])
    ]


def expect_the_view(explorer, view):
    """Its text, and a reading from each panel."""
    message = explorer.locator(".mk-error" if view.error else ".mk-headline")
    expect(message).to_have_text(view.headline, timeout=30_000)
    expect(explorer.locator(".mk-warning")).to_have_text(list(view.notes))
    if view.error:
        expect(explorer.locator(".mk-plot path")).to_have_count(0)
        return
    expect(explorer.locator("th, td")).to_have_text([cell for row in view.rows for cell in row])
    for panel, (title, *lines) in zip(view.panels, explorer.evaluate(READINGS), strict=True):
        assert lines, panel.alt
        for name, shown in (line.rsplit(": ", 1) for line in lines):
            marks = [mark for mark in panel.marks if mark.name == name]
            axis = getattr(marks[0], "scale", panel.x if panel.y.names else panel.y)
            step = np.ptp(axis.limits) / (500 if isinstance(marks[0], HeatMap) else 10_000)
            digits = {"rel": 0.05 if isinstance(marks[0], HeatMap) else 0.006}
            near = pytest.approx(
                numbers(shown), **(digits if axis.log else {"rel": 6e-4, "abs": step})
            )
            assert any(values_at(panel, mark, title) == near for mark in marks), (
                title,
                name,
                shown,
            )
