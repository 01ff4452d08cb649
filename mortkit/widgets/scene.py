"""What an explorer draws: panels with a few kinds of marks, in the units of the data.

A mark with a ``name`` is in the legend, shows its values on hover, and can be pinned.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

# The browser has a shade of each for light and dark pages, and of "ink", "muted", "pale", "paper".
COLOURS = ("blue", "orange", "green", "pink", "yellow", "sky")


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float, float]
    log: bool = False
    whole: bool = False  # ticks fall on whole numbers, as for years
    names: Sequence[str] = ()  # in place of the numbers 0, 1, 2 and so on


@dataclass(frozen=True, eq=False)
class Mark:
    _: KW_ONLY
    name: str = ""
    colour: str = "blue"
    in_legend: bool = True


@dataclass(frozen=True, eq=False)
class Line(Mark):
    """A NaN breaks it. If ``y`` has several rows, each is a line."""

    x: Any
    y: Any
    width: float = 2
    dashed: bool = False
    until: Any = None  # for steps: the x at which each value ends


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """One that lies off the y axis, as 0 does on a log scale, shows as a triangle at the edge."""

    x: Any
    y: Any
    size: float = 2
    hollow: bool = False
    labels: Sequence[str] = ()  # who each point is


@dataclass(frozen=True, eq=False)
class Band(Mark):
    x: Any
    low: Any
    high: Any


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Each covers ``x`` to ``until``, from ``low`` up to ``high``. ``lying`` swaps the axes."""

    x: Any
    until: Any
    low: Any
    high: Any
    lying: bool = False


@dataclass(frozen=True, eq=False)
class HeatMap(Mark):
    """``x`` and ``y`` are the edges of the cells, and ``values`` has a row for each y.

    A ``scale`` that is centred on 0 runs from blue to red.
    """

    x: Any
    y: Any
    values: Any
    scale: Axis


@dataclass(frozen=True, eq=False)
class Label(Mark):
    x: float
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Chart:
    alt: str  # for those who cannot see it
    x: Axis
    y: Axis
    marks: Sequence[Mark]  # later ones lie on top
    equal: bool = False  # a unit is as long on both axes, so that cohorts run at 45 degrees


def rule(x: Axis, y: float, colour: str = "muted") -> Line:
    """A thin line across a panel."""
    return Line(x.limits, [y, y], width=1, colour=colour)
