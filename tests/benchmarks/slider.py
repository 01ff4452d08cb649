"""Time a slider's move in each explorer against a fresh matplotlib figure of two panels.

Both run in one real kernel, so each time includes the refit, and sending the result.
"""

import inspect
import json
import statistics

import nbformat
from nbclient import NotebookClient

import mortkit as mk
from tests.benchmarks.timing import duration, rounded


def compare(name):
    """Print the two median times of each slider, as it moves through the values near its start."""
    import json
    import statistics
    import time

    from matplotlib import pyplot

    import mortkit as mk
    from mortkit.widgets.controls import Menu, Slider

    mk.plots.use_theme()
    table = mk.life_table(mk.datasets.load("denmark").select(sex="male", year=2012))

    def new_figure(_):
        _, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.5))
        left.plot(table["mx"])
        left.set(xlabel="Age", ylabel="Deaths per person-year", yscale="log")
        right.plot(table["lx"])
        right.set(xlabel="Age", ylabel="Survivors")
        pyplot.show()

    def seconds(move, value):
        time.sleep(0.05)  # lets the messages of the last move drain
        began = time.perf_counter()
        move(value)
        return time.perf_counter() - began

    explorer, found = getattr(mk.widgets, name)(), {}
    start, controls = explorer._settings, explorer._spec.controls
    menus = [{one.name: v} for one in controls if isinstance(one, Menu) for v in one.options(start)]
    for slider in (one for one in controls if isinstance(one, Slider)):
        explorer._move_to(start | next(one for one in [{}, *menus] if slider.applies(start | one)))
        widget, values = explorer.controls[slider.name], slider.options(start)
        at = widget.index
        path = values[at + 1 : at + 8] if at < len(values) / 2 else values[:at][::-1][:7]
        times = []
        for value in path:  # in turn, so that both meet the same load
            ours = seconds(lambda value, widget=widget: setattr(widget, "value", value), value)
            times.append((ours, seconds(new_figure, value)))
            assert explorer.error is None, explorer.error
        found[slider.name] = list(map(statistics.median, zip(*times, strict=True)))
    print(json.dumps(found))


def sliders_of(name):
    cell = nbformat.v4.new_code_cell(f"{inspect.getsource(compare)}\ncompare({name!r})")
    NotebookClient(nbformat.v4.new_notebook(cells=[cell]), timeout=600).execute()
    return json.loads("".join(out.text for out in cell.outputs if out.get("name") == "stdout"))


def explorers():
    ratios = []
    for name in mk.widgets.__all__[1:]:
        slider, (ours, theirs) = max(
            sliders_of(name).items(), key=lambda one: one[1][0] / one[1][1]
        )
        ratios.append(theirs / ours)
        yield f"`{name}`", f"`{slider}`", duration(ours), duration(theirs), rounded(ratios[-1])
    yield "Median", "", "", "", rounded(statistics.median(ratios))


COLUMNS = ("Explorer", "Slider", "mortkit", "A new figure", "Ratio")
BENCHMARKS = [explorers]
