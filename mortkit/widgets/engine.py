"""The live side of every explorer."""

import os
from typing import Any

import ipywidgets
from traitlets import Unicode

from mortkit.widgets import page
from mortkit.widgets.canvas import quick_jpeg
from mortkit.widgets.controls import Settings, settle
from mortkit.widgets.view import ExplorerSpec, View


class _Controls(dict[str, Any]):
    def __setitem__(self, name: str, value: Any) -> None:
        raise TypeError(f"To move a control, write controls[{name!r}].value = {value!r}.")


class _Picture(ipywidgets.Image):  # type: ignore[misc]
    """An Image has no alt text, so screen readers get the title that its tooltip becomes."""

    description = Unicode().tag(sync=True)  # without one, a tooltip breaks the front end


class Explorer:
    """A figure that follows its controls. The functions in ``mortkit.widgets`` make these.

    Leave one as the last line of a notebook cell to show it.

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
        self._spec = spec
        self._settings = settle(spec.controls, {})
        self._adjusting = False
        self.controls = _Controls(
            (one.name, one.widget(one.options(self._settings), self._settings[one.name]))
            for one in spec.controls
        )
        self._message, self._table = ipywidgets.HTML(), ipywidgets.HTML()
        self._pictures = [_Picture(format="jpeg", tooltip=alt) for alt in spec.panels]
        rows = []
        for control in spec.controls:
            if control.heading:
                rows.append(ipywidgets.Label(control.heading).add_class("mk-heading"))
            rows.append(control.row(self.controls[control.name]))
        self._panels = _box([*self._pictures, self._table], "mk-panels")
        style = ipywidgets.HTML(f"<style>{page.STYLE}</style>", layout={"display": "none"})
        self._widget = _box(
            [style, _box(rows, "mk-controls"), self._message, self._panels], "mk-explorer"
        )
        self._redraw()
        for widget in self.controls.values():
            widget.observe(self._on_change, "value")

    @property
    def result(self) -> Any:
        """What is on screen, such as a life table. None while an error is shown."""
        return self._view.result

    @property
    def error(self) -> Exception | None:
        """The error whose message is on screen, if there is one."""
        return self._view.error

    def _on_change(self, _change: object) -> None:
        if self._adjusting:
            return
        self._adjusting = True
        try:
            self._adjust({name: widget.value for name, widget in self.controls.items()})
            self._redraw()
        except Exception as error:
            # A front end hides a callback's traceback, and would keep showing the old picture.
            self._show(View(f"{type(error).__name__}: {error}", error=error))
            raise
        finally:
            self._adjusting = False

    def _adjust(self, wanted: Settings) -> None:
        """Bring the controls whose options depend on others up to date."""
        self._settings = settle(self._spec.controls, wanted)
        for control in self._spec.controls:
            widget = self.controls[control.name]
            if callable(control.values):
                options = control.labelled(control.options(self._settings))
                if list(widget.options) != options:
                    widget.options = options
            widget.value = self._settings[control.name]

    def _redraw(self) -> None:
        self._show(self._spec.view(self._settings))

    def _show(self, view: View) -> None:
        self._view = view
        self._message.value, self._table.value = view.message_html, view.table_html
        for position, image in enumerate(self._pictures):
            image.value = quick_jpeg(view.pictures[position]) if view.pictures else b""
        # Hidden, not removed, so that the page does not jump under a slider being dragged.
        self._panels.layout.visibility = "hidden" if view.error else "visible"

    def __repr__(self) -> str:
        return f"{self._spec.title}. {self._view.headline}"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Offer the live widget, and HTML for wherever no kernel runs."""
        moving = os.environ.get("MORTKIT_PRERENDER") == "1"
        return {
            **self._widget._repr_mimebundle_(**options),
            "text/plain": repr(self),
            "text/html": page.html(self._spec, self._settings, self._view, moving),
        }


def _box(children: list[Any], css_class: str) -> Any:
    return ipywidgets.Box(children).add_class(css_class)
