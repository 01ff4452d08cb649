"""Time a slider move in the life-table explorer against ``interact`` drawing the same figure.

Both run in one real kernel, so each time includes encoding the pictures and sending them.
"""

import inspect

import nbformat
from nbclient import NotebookClient


def compare():
    import statistics
    import time

    import ipywidgets
    from matplotlib import pyplot

    import mortkit as mk
    from mortkit.widgets._canvas import PANEL_DPI, PANEL_INCHES

    mk.plots.use_theme()
    explorer = mk.widgets.life_table()
    recipe, start = explorer._recipe, dict(explorer._settings)
    width, height = PANEL_INCHES

    def new_figure(**moved):
        _, axes = pyplot.subplots(1, 3, figsize=(3 * width, height), dpi=PANEL_DPI)
        recipe.set_up(axes)
        recipe.draw(axes, recipe.compute(start | moved))
        pyplot.show()

    moves = {"year": list(range(1980, 2010)), "child": [step / 20 for step in range(1, 20)]}
    for name, values in moves.items():
        theirs = ipywidgets.SelectionSlider(options=[start[name], *values])
        ipywidgets.interact(new_figure, **{name: theirs})
        times = {explorer.controls[name]: [], theirs: []}
        for value in values:
            for slider, taken in times.items():  # in turn, so that both meet the same load
                began = time.perf_counter()
                slider.value = value
                taken.append(1000 * (time.perf_counter() - began))
        ours, interact = map(statistics.median, times.values())
        explorer.controls[name].value = start[name]
        print(f"{name}: {ours:.0f} ms against {interact:.0f} ms, ratio {interact / ours:.1f}")


if __name__ == "__main__":
    cell = nbformat.v4.new_code_cell(inspect.getsource(compare) + "\ncompare()")
    NotebookClient(nbformat.v4.new_notebook(cells=[cell]), timeout=600).execute()
    print("One slider move, mortkit against interact (median). The target ratio is 8.")
    print(
        *(output.text for output in cell.outputs if output.output_type == "stream"), sep="", end=""
    )
