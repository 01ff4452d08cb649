"""Comparing an explorer in a browser with the view that Python gives."""

import re

import numpy as np
import pytest

from mortkit.widgets.scene import Band, Bars, HeatMap

# Waits for a headline. It then gives the texts, and each panel's tooltip some way in.
ON_SCREEN = """async (explorer, headline) => {
    const texts = (within, selector) =>
        [...within.querySelectorAll(selector)].map((one) => one.textContent);
    const message = () => texts(explorer, ".mk-headline, .mk-error")[0];
    for (let turn = 0; turn < 1500 && message() !== headline; turn++)
        await new Promise((done) => setTimeout(done, 10));
    const readings = [...explorer.querySelectorAll(".mk-plot")].map((plot) => {
        const press = (key) => plot.dispatchEvent(new KeyboardEvent("keydown", { key }));
        ["Home", "PageUp", "ArrowRight"].forEach(press);
        const lines = texts(plot, ".mk-tip > *");
        press("Escape");
        return lines;
    });
    const others = [".mk-warning", "th, td", ".mk-marks"].map((one) => texts(explorer, one));
    return [message(), ...others, readings];
}"""


def numbers(text):
    return [float(one.replace(",", "")) for one in re.findall(r"-?\d[\d,]*\.?\d*(?:e-\d+)?", text)]


def values_at(panel, mark, title):
    """What a mark has where a tooltip's title says. A contour may pass there more than once."""
    if isinstance(mark, HeatMap):
        year, age = numbers(title)
        return [[np.asarray(mark.values)[list(mark.y).index(age), list(mark.x).index(year)]]]
    names = list(panel.y.names or getattr(mark, "labels", ()))
    if names:
        at = names.index(title)
    else:
        gaps = np.abs(np.ravel(mark.x) - numbers(title.removeprefix(panel.x.label))[0])
        at = gaps <= np.nanmin(gaps) + np.ptp(panel.x.limits) / 1e4 * (not panel.x.log)
    if isinstance(mark, Bars):
        columns = [np.ravel(mark.high) - np.ravel(mark.low)]
    else:
        columns = [mark.low, mark.high] if isinstance(mark, Band) else [mark.y]
    return np.column_stack([np.ravel(one)[at] for one in columns]).tolist()


def expect_the_view(explorer, view):
    """Its text, and a reading from each panel."""
    headline, notes, cells, drawn, readings = explorer.evaluate(ON_SCREEN, view.headline)
    assert headline == view.headline, (headline, view.headline)
    assert (notes, len(drawn)) == (list(view.notes), len(view.panels)), (headline, notes)
    assert cells == [cell for row in view.rows for cell in row]
    for panel, (title, *lines) in zip(view.panels, filter(None, readings), strict=True):
        assert lines, panel.alt
        for name, shown in (line.rsplit(": ", 1) for line in lines):
            marks = [mark for mark in panel.marks if mark.name == name]
            axis = getattr(marks[0], "scale", panel.x if panel.y.names else panel.y)
            step = np.ptp(axis.limits) / (500 if isinstance(marks[0], HeatMap) else 10_000)
            digits = {"rel": 0.05 if isinstance(marks[0], HeatMap) else 0.006}
            near = pytest.approx(
                numbers(shown), **(digits if axis.log else {"rel": 6e-4, "abs": step})
            )
            assert near in [one for mark in marks for one in values_at(panel, mark, title)], title
