"""An explorer as plain HTML. It moves without a kernel, because its views are worked out ahead."""

import gzip
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape
from importlib.resources import files
from itertools import islice
from typing import Any

from mortkit.widgets.controls import Control, Settings, Slider
from mortkit.widgets.packing import Pieces
from mortkit.widgets.prompts import Lesson
from mortkit.widgets.view import ExplorerSpec, View

MOST_VIEWS = 300  # where no prompts choose the steps

Offer = Callable[[Control, Settings], list[Any]]


def front_end(*names: str) -> str:
    folder = files(__package__).joinpath("front_end")
    return "\n".join(folder.joinpath(name).read_text(encoding="utf-8") for name in names)


STYLE = front_end("explorer.css")
DRAWING = front_end("unpack.js", "axes.js", "marks.js", "reading.js", "figure.js")
SCRIPT = f"(() => {{\n{DRAWING}\n{front_end('page.js')}}})();"


def html(spec: ExplorerSpec, lesson: Lesson, start: Settings, view: View, moving: bool) -> str:
    """The current view, with working controls if ``moving``."""
    pieces, scenes = Pieces(), ""
    content: dict[str, Any] = {"view": pieces.add_view(view)}
    if moving:
        offer = offer_for(spec.controls, lesson, start)
        every = list(combinations(spec.controls, offer))
        fixed = [c for c in spec.controls if len({one[c.name] for one in every}) == 1]
        content |= {
            "controls": [
                _declared(one, start, offer) | {"fixed": one in fixed} for one in spec.controls
            ],
            "prompts": [
                [[_step(c, one[c.name]) for c in spec.controls] for one in prompt.settings.values()]
                for prompt in lesson.prompts
            ],
        }
        scenes = f' data-scenes="{_scenes(spec, offer)}"'
        held = "; ".join(f"{c.label}: {c.text(start[c.name])}" for c in fixed)
        note = f"Fixed here. {held}. " * bool(fixed) + "For every setting, run the notebook."
    else:
        note = "This is one setting. To move it, run the notebook."
    return (
        f'<div class="mk-explorer mk-page"{scenes}><style>{STYLE}</style>'
        f'<div class="mk-controls"></div><div class="mk-figure">{escape(view.headline)}</div>'
        f'<div class="mk-note mk-fixed">{escape(note)}</div>'
        f'<div class="mk-prompts">{lesson.html}</div>'
        f'<script type="application/json">{pieces.json(**content)}</script>'
        f"<script>{SCRIPT}</script></div>"
    )


def offer_for(controls: Sequence[Control], lesson: Lesson, start: Settings) -> Offer:
    """The values that the page offers for a control, given those of the controls before it."""

    def offer(most: int, control: Control, settings: Settings) -> list[Any]:
        options = control.options(settings)
        own = control.nearest(options, start[control.name])
        if not control.applies(settings):
            return [own]
        if lesson.steps is not None:
            chosen = lesson.chosen(control.name, options)
        else:
            chosen = [options[step * (len(options) - 1) // most] for step in range(most + 1)]
            chosen.remove(min(chosen, key=lambda v: abs(options.index(v) - options.index(own))))
        return [value for value in options if value == own or value in chosen]

    if lesson.steps is None:
        for most in (40, 20, 12, 8, 5, 3, 2):
            if not any(islice(combinations(controls, partial(offer, most)), MOST_VIEWS, None)):
                return partial(offer, most)
    return partial(offer, 1)


def combinations(
    controls: Sequence[Control], offer: Offer, settings: Settings | None = None
) -> Iterator[Settings]:
    """Every value of each control with every value of the others."""
    if len(settings := settings or {}) == len(controls):
        yield settings
        return
    control = controls[len(settings)]
    for value in offer(control, settings):
        yield from combinations(controls, offer, settings | {control.name: value})


def _scenes(spec: ExplorerSpec, offer: Offer) -> str:
    """A tree with a level for each control, and the views as its leaves."""
    pieces = Pieces()

    def branch(settings: Settings) -> Any:
        if len(settings) == len(spec.controls):
            return pieces.add_view(spec.view(settings))
        control = spec.controls[len(settings)]
        below = [branch(settings | {control.name: value}) for value in offer(control, settings)]
        return [pieces.add(_steps(control, settings, offer)), *below]

    text = pieces.json(tree=branch({}))
    return b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _declared(control: Control, start: Settings, offer: Offer) -> dict[str, Any]:
    return {
        "name": control.name,
        "label": control.label,
        "heading": control.heading,
        "kind": control.html_type,
        "play": getattr(control, "play", False),
        "steps": _steps(control, start, offer),
        "wanted": _step(control, start[control.name]),
    }


def _steps(control: Control, settings: Settings, offer: Offer) -> list[Any] | None:
    """None greys a control out."""
    if not control.applies(settings):
        return None
    return [_step(control, value) for value in offer(control, settings)]


def _step(control: Control, value: Any) -> dict[str, Any]:
    place = float(value) if isinstance(control, Slider) else repr(value)
    return {"text": control.text(value), "value": place}
