"""The smallest explorer: a slider sets the rate at age 80 in a table of two ages."""

import mortkit as mk
from mortkit.widgets.controls import Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.packing import packed
from mortkit.widgets.scene import Axis, Chart, Line
from mortkit.widgets.view import ExplorerSpec, View


def table_for(settings):
    return mk.life_table(mx=[settings["rate"], 0.25], age=[80, 81])


def draw(table):
    axes = Axis("Age", (80, 81), whole=True), Axis("Survivors", (0, 100_000))
    return [Chart("Survivors by age", *axes, [Line(table.index, table["lx"], name="alive")])]


def rate_explorer(compute=table_for):
    return Explorer(
        ExplorerSpec(
            title="Two ages",
            controls=[Slider("rate", "Rate at 80", [-0.1, 0.1, 0.3], default=0.1)],
            compute=compute,
            draw=draw,
            describe=lambda table: (f"e80 = {table['ex'][80]:.6f}", None),
        )
    )


def pictures(explorer):
    """Each panel as it is sent to the browser."""
    return [packed(View("", panels=[panel])) for panel in explorer._view.panels]
