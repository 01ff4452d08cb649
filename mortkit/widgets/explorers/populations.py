"""The controls that pick one population and year, which most explorers begin with."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.widgets.controls import Control, Menu, Settings, Slider

_UN = " (UN estimate)"


@dataclass(frozen=True)
class Picker:
    controls: list[Control]
    # The same object for the same settings. A dimension that they lack is kept whole.
    pick: Callable[[Settings], MortalityData]

    def caption(self, settings: Settings) -> str:
        text = ", ".join(control.text(settings[control.name]) for control in self.controls)
        return text[:1].upper() + text[1:]


def picker(
    data: MortalityData | None, middle_year: bool = False, keep: Collection[str] = ()
) -> Picker:
    """One control for each dimension but age and those to keep whole.

    Without data, a menu of the bundled populations.
    """
    if data is None:
        return _bundled_picker()
    if not isinstance(data, MortalityData):
        raise DataError(
            f"An explorer needs MortalityData, not a {type(data).__name__}. "
            "Wrap a tidy DataFrame in mk.MortalityData(frame)."
        )
    dims = [name for name in data.dims if name not in ("age", *keep)]
    years = data.labels("year") if "year" in dims else [None]
    year = years[len(years) // 2 if middle_year else -1]
    return _picker(lambda _: data, [], dims, year, data._schedules.periods())


def _bundled_picker() -> Picker:
    names = ["Denmark", "USA", *(name + _UN for name in datasets.load("world").labels("region"))]
    menu = Menu("population", "Population", names)
    year = max(datasets.load("denmark").labels("year"))
    return _picker(
        lambda settings: _bundled(settings["population"]), [menu], ["sex", "year"], year, {}
    )


@cache
def _bundled(name: str) -> MortalityData:
    if name.endswith(_UN):
        return datasets.load("world").select(region=name.removesuffix(_UN))
    return datasets.load(name.lower())


def _picker(
    source: Callable[[Settings], MortalityData],
    first: list[Control],
    dims: list[str],
    year: Any,
    periods: dict[int, str],
) -> Picker:
    @lru_cache(maxsize=256)
    def narrowed(data: MortalityData, choices: tuple[tuple[str, Any], ...]) -> MortalityData:
        return data.select(**dict(choices))

    def pick(settings: Settings, among: list[str] = dims) -> MortalityData:
        choices = tuple((name, settings[name]) for name in among if name in settings)
        return narrowed(source(settings), choices)

    def control(position: int, name: str) -> Control:
        def values(settings: Settings) -> list[Any]:
            # Only what occurs with the earlier choices: countries cover different years.
            return pick(settings, dims[:position]).labels(name)

        if name == "year":
            return Slider(
                name, "Year", values, year, lambda at: periods.get(at, str(at)), play=True
            )
        return Menu(name, name.capitalize(), values)

    return Picker([*first, *(control(position, name) for position, name in enumerate(dims))], pick)
