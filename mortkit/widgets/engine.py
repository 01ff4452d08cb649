"""The live side of every explorer."""

import os
from collections.abc import Iterator
from os import PathLike
from typing import Any, Self

import anywidget
import ipywidgets
from traitlets import Unicode

from mortkit.widgets import page
from mortkit.widgets.controls import Settings, settle
from mortkit.widgets.packing import packed
from mortkit.widgets.prompts import Lesson, read_lesson
from mortkit.widgets.view import ExplorerSpec, View


class _Controls(dict[str, Any]):
    def __setitem__(self, name: str, value: Any) -> None:
        raise TypeError(f"To move a control, write controls[{name!r}].value = {value!r}.")


class _Figure(anywidget.AnyWidget):
    """The same drawing code as on a page. One message carries a whole view."""

    _esm = page.DRAWING + page.front_end("live.js")
    _css = page.STYLE
    scene = Unicode().tag(sync=True)
    prompts = Unicode().tag(sync=True)


class Explorer:
    """A figure that follows its controls. The functions in ``mortkit.widgets`` make these.

    Leave one as the last line of a notebook cell to show it. To read its values, point at a panel,
    or move to it with Tab and use the arrow keys. "Pin" keeps the curves, to compare with the next.

    Attributes
    ----------
    controls : dict
        The ipywidgets control for each name. Setting its ``value`` redraws the explorer.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.life_table()
    >>> explorer.controls["year"].value = 1990
    >>> len(explorer.result), explorer.error
    (100, None)
    """

    controls: dict[str, Any]

    def __init__(self, spec: ExplorerSpec) -> None:
        self._spec, self._lesson, self._adjusting = spec, Lesson(), False
        self._settings, view = _opening(spec)
        self.controls = _Controls(
            (one.name, one.widget(one.options(self._settings), self._settings[one.name]))
            for one in spec.controls
        )
        rows = []
        for control in spec.controls:
            if control.heading:
                rows.append(ipywidgets.Label(control.heading).add_class("mk-heading"))
            rows.append(control.row(self.controls[control.name]))
        self._figure = _Figure()
        self._figure.on_msg(self._on_button)
        self._widget = _box([_box(rows, "mk-controls"), self._figure], "mk-explorer")
        self._adjust(self._settings)
        self._show(view)
        for widget in self.controls.values():
            widget.observe(self._on_change, "value")

    @property
    def result(self) -> Any:
        """What is on screen, such as a life table. None while an error is shown."""
        return getattr(self._view.state, "result", self._view.state)

    @property
    def error(self) -> Exception | None:
        """The error whose message is on screen, if there is one."""
        return self._view.error

    def with_prompts(self, prompts: str | PathLike[str]) -> Self:
        """Add "Try this" prompts, each with buttons that set the controls, and a folded answer.

        Parameters
        ----------
        prompts : str or path
            A TOML file, or the name of a chapter's prompts. It also chooses the controls and steps
            that a published page offers. :ref:`own-prompts` gives the format.

        Returns
        -------
        Explorer
            This one.
        """
        self._lesson = read_lesson(prompts, self._spec.controls, self._settings)
        self._figure.prompts = self._lesson.html
        return self

    def _on_change(self, _change: object) -> None:
        if not self._adjusting:
            self._move_to({name: widget.value for name, widget in self.controls.items()})

    def _on_button(self, _figure: object, message: dict[str, int], _buffers: object) -> None:
        steps = self._lesson.prompts[message["prompt"]].settings
        self._move_to(list(steps.values())[message["step"]])

    def _move_to(self, wanted: Settings) -> None:
        self._adjusting = True
        try:
            self._adjust(wanted)
            self._show(self._spec.view(self._settings))
        except Exception as error:
            # A front end hides a callback's traceback, and would keep showing the old picture.
            self._show(View(f"{type(error).__name__}: {error}", error=error))
            raise
        finally:
            self._adjusting = False

    def _adjust(self, wanted: Settings) -> None:
        """Bring the controls that depend on others up to date."""
        self._settings = settle(self._spec.controls, wanted)
        for control in self._spec.controls:
            widget = self.controls[control.name]
            with widget.hold_sync():  # so that the browser never has new options and an old value
                if callable(control.values):
                    options = control.labelled(control.options(self._settings))
                    if list(widget.options) != options:
                        widget.options = options
                if widget.value != self._settings[control.name]:
                    widget.value = self._settings[control.name]
            widget.disabled = not control.applies(self._settings)

    def _show(self, view: View) -> None:
        self._view = view
        self._figure.scene = packed(view)

    def __repr__(self) -> str:
        return f"{self._spec.title}. {self._view.headline}"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Offer the live widget, and HTML for wherever no kernel runs."""
        moving = os.environ.get("MORTKIT_PRERENDER") == "1"
        # By hand, because the widgets of ipywidgets 7 have no such method.
        live = {"version_major": 2, "version_minor": 0, "model_id": self._widget.model_id}
        bundle = {
            "application/vnd.jupyter.widget-view+json": live,
            "text/plain": repr(self),
            "text/html": page.html(self._spec, self._lesson, self._settings, self._view, moving),
        }
        # Colab shows anywidget only if these ask it to.
        _, metadata = self._figure._repr_mimebundle_(**options) or (None, None)
        return (bundle, metadata) if metadata else bundle


def _opening(spec: ExplorerSpec) -> tuple[Settings, View]:
    """The first settings that work. If none does, the defaults and their message."""
    defaults = settle(spec.controls, {})
    if (view := spec.view(defaults)).error is not None:
        for settings in _other_openings(spec, defaults):
            if (other := spec.view(settings)).error is None:
                return settings, other
    return defaults, view


def _other_openings(spec: ExplorerSpec, defaults: Settings) -> Iterator[Settings]:
    """The nearest other values of each control in turn."""
    for control in spec.controls:
        options = control.options(defaults)
        at = options.index(defaults[control.name])
        for place in sorted(range(len(options)), key=lambda place: abs(place - at))[1:9]:
            yield settle(spec.controls, defaults | {control.name: options[place]})


def _box(children: list[Any], css_class: str) -> Any:
    return ipywidgets.Box(children).add_class(css_class)
