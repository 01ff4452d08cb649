"""What an explorer declares about its controls, and the ipywidgets made from that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import ipywidgets

Settings = dict[str, Any]


@dataclass(frozen=True)
class Control:
    """One of a list of values. The list may depend on the settings of the menus before it."""

    html_type: ClassVar[str] = "select"  # what it is on a page

    name: str
    label: str
    values: Sequence[Any] | Callable[[Settings], Sequence[Any]]
    default: Any = None  # the first value if None
    text: Callable[[Any], str] = str
    heading: str = ""  # stands above this control and those that follow
    # Whether it has an effect, given the controls before it. If not, it is greyed out.
    applies: Callable[[Settings], bool] = lambda _: True

    def options(self, settings: Settings) -> list[Any]:
        return list(self.values(settings) if callable(self.values) else self.values)

    def nearest(self, options: list[Any], wanted: Any) -> Any:
        """The value to take when the options change."""
        return wanted if wanted in options else options[0]

    def widget(self, options: list[Any], value: Any) -> Any:
        raise NotImplementedError

    def row(self, widget: Any) -> Any:
        """The widget with whatever stands beside it."""
        return widget

    def labelled(self, options: list[Any]) -> list[tuple[str, Any]]:
        return [(self.text(value), value) for value in options]


@dataclass(frozen=True)
class Menu(Control):
    def widget(self, options: list[Any], value: Any) -> Any:
        return ipywidgets.Dropdown(
            options=self.labelled(options), value=value, description=self.label
        )


@dataclass(frozen=True)
class Toggle(Menu):
    """A button that stays pressed."""

    html_type: ClassVar[str] = "checkbox"

    values: Sequence[Any] = (False, True)

    def widget(self, options: list[Any], value: Any) -> Any:
        return ipywidgets.ToggleButton(value=value, description=self.label, button_style="primary")


@dataclass(frozen=True)
class Slider(Control):
    html_type: ClassVar[str] = "range"

    play: bool = False

    def nearest(self, options: list[Any], wanted: Any) -> Any:
        return options[0] if wanted is None else min(options, key=lambda value: abs(value - wanted))

    def widget(self, options: list[Any], value: Any) -> Any:
        return ipywidgets.SelectionSlider(
            options=self.labelled(options), value=value, description=self.label
        )

    def row(self, widget: Any) -> Any:
        if not self.play:
            return widget
        player = ipywidgets.Play(value=widget.index, max=len(widget.options) - 1, interval=250)
        player.show_repeat = False

        def follow_slider(_: object) -> None:
            # In one message, or the browser clips the old value and sends that back.
            at = widget.index
            with player.hold_sync():
                player.value = min(at, player.max)
                player.max = len(widget.options) - 1
                player.value = at

        def follow_player(change: Any) -> None:
            is_playing = getattr(player, "playing", None) or getattr(player, "_playing", None)
            if is_playing or change["new"] == 0:  # 0 is its stop button
                widget.index = change["new"]

        def rewind(change: Any) -> None:
            if change["new"] and widget.index == player.max:
                widget.index = 0

        widget.observe(follow_slider, ["options", "index"])
        player.observe(follow_player, "value")
        player.observe(rewind, ["playing", "_playing"])  # the second is ipywidgets 7's name
        return ipywidgets.HBox([widget, player]).add_class("mk-wide")


def settle(controls: Sequence[Control], wanted: Settings) -> Settings:
    """Give each control in turn the valid value nearest to the one wanted, or to its default."""
    settings: Settings = {}
    for control in controls:
        options = control.options(settings)
        settings[control.name] = control.nearest(options, wanted.get(control.name, control.default))
    return settings
