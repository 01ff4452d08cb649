"""Time a slider move in each explorer against ``interact`` drawing the same figure.

Both run in one real kernel, so each time includes the refit, and encoding and sending the pictures.
"""

import inspect
import json

import nbformat
from nbclient import NotebookClient

import mortkit as mk
from tests.benchmarks.timing import duration, rounded


def compare(name):
    """Print the two median times of each slider, as it moves through the values near its start."""
    import json
    import statistics
    import time

    import ipywidgets
    from matplotlib import pyplot

    import mortkit as mk
    from mortkit.widgets.canvas import PANEL_DPI, PANEL_INCHES

    mk.plots.use_theme()
    explorer, other = (getattr(mk.widgets, name)() for _ in range(2))  # they share no cached fits
    spec, start, (width, height) = other._spec, other._settings, PANEL_INCHES
    count, found = len(spec.panels), {}

    def new_figure(**moved):
        size = (count * width, height)
        _, axes = pyplot.subplots(1, count, figsize=size, dpi=PANEL_DPI, squeeze=False)
        spec.set_up(axes[0])
        spec.draw(axes[0], spec.compute(start | moved))
        pyplot.show()

    for control, ours in explorer.controls.items():
        if not isinstance(ours, ipywidgets.SelectionSlider) or len(ours.options) < 2:
            continue
        values, at = [value for _, value in ours.options], ours.index
        theirs = ipywidgets.SelectionSlider(options=values, index=at)
        ipywidgets.interact(new_figure, **{control: theirs})
        path = values[at + 1 : at + 8] if at < len(values) / 2 else values[:at][::-1][:7]
        times = {ours: [], theirs: []}
        for value in path:
            for slider, taken in times.items():  # in turn, so that both meet the same load
                time.sleep(0.05)  # lets the messages of the last move drain
                began = time.perf_counter()
                slider.value = value
                taken.append(time.perf_counter() - began)
                assert explorer.error is None, explorer.error
        ours.index = at
        found[control] = list(map(statistics.median, times.values()))
    print(json.dumps(found))


def sliders_of(name):
    cell = nbformat.v4.new_code_cell(f"{inspect.getsource(compare)}\ncompare({name!r})")
    NotebookClient(nbformat.v4.new_notebook(cells=[cell]), timeout=600).execute()
    return json.loads("".join(out.text for out in cell.outputs if out.get("name") == "stdout"))


def explorers():
    for name in mk.widgets.__all__[1:]:
        slider, (ours, theirs) = max(
            sliders_of(name).items(), key=lambda one: one[1][0] / one[1][1]
        )
        yield f"`{name}`", f"`{slider}`", duration(ours), duration(theirs), rounded(theirs / ours)


COLUMNS = ("Explorer", "Slider", "mortkit", "`interact`", "Ratio")
BENCHMARKS = [explorers]
