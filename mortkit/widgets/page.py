"""An explorer as plain HTML, which moves without a kernel because its frames are drawn ahead."""

import json
from base64 import b64encode
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from typing import Any

from mortkit.widgets.canvas import small_webp
from mortkit.widgets.controls import Control, Menu, Settings, Slider, Toggle, settle
from mortkit.widgets.view import ExplorerSpec, View

STYLE = files(__package__).joinpath("explorer.css").read_text(encoding="utf-8")
_SCRIPT = files(__package__).joinpath("explorer.js").read_text(encoding="utf-8")

MOST_FRAMES = 160  # each is drawn during the book's build

_RUN_LIVE = "run this notebook in JupyterLab: <code>mortkit lab</code> opens the course there."


def html(spec: ExplorerSpec, settings: Settings, view: View, moving: bool) -> str:
    """The current view, with working controls if ``moving``."""
    images = "".join(
        f'<img class="dark-light" alt="{escape(alt)}"'
        + (f' src="{_address(view.pictures[panel])}">' if view.pictures else ">")
        for panel, alt in enumerate(spec.panels)
    )
    hidden = ' style="visibility: hidden"' if view.error else ""
    shown = (
        f'<div class="mk-message" aria-live="polite">{view.message_html}</div>'
        f'<div class="mk-panels"{hidden}>{images}<div>{view.table_html}</div></div>'
    )
    if moving:
        body = (
            f'<div class="mk-controls">{"".join(map(_control_html, spec.controls))}</div>{shown}'
            '<div class="mk-note">This page holds ready-made pictures, so its sliders take large '
            f"steps and move one at a time. For every setting, {_RUN_LIVE}</div>"
            f'<script type="application/json">{_frames_json(spec, settings)}</script>'
            f"<script>{_SCRIPT}</script>"
        )
    else:
        body = f'{shown}<div class="mk-note">This is a still picture. To move it, {_RUN_LIVE}</div>'
    return f'<div class="mk-explorer mk-page"><style>{STYLE}</style>{body}</div>'


def _address(picture: Any) -> str:
    return "data:image/webp;base64," + b64encode(small_webp(picture)).decode()


def _control_html(control: Control) -> str:
    name = f'name="{escape(control.name)}" aria-label="{escape(control.label)}"'
    plays = isinstance(control, Slider) and control.play
    if isinstance(control, Slider):
        field = f'<input type="range" {name} min="0" step="1"><output></output>'
        field += '<button type="button">Play</button>' * plays
    elif isinstance(control, Toggle):
        field = f'<input type="checkbox" {name}>'
    else:
        field = f"<select {name}></select>"
    heading = f'<div class="mk-heading">{escape(control.heading)}</div>' * bool(control.heading)
    classes = "mk-control mk-wide" if plays else "mk-control"
    return f'{heading}<div class="{classes}"><span>{escape(control.label)}</span>{field}</div>'


def _frames_json(spec: ExplorerSpec, start: Settings) -> str:
    pieces: dict[str, int] = {}  # pictures and text, each stored once

    def stored(piece: str) -> int:
        return pieces.setdefault(piece, len(pieces))

    frames = []
    for settings in frame_settings(spec.controls, start):
        view = spec.view(settings)
        frames.append(
            {
                "at": [c.options(settings).index(settings[c.name]) for c in spec.controls],
                "text": [c.text(settings[c.name]) for c in spec.controls],
                "message": stored(view.message_html),
                "table": stored(view.table_html),
                "pictures": [stored(_address(picture)) for picture in view.pictures],
            }
        )
    text = json.dumps({"frames": frames, "pieces": list(pieces)}, separators=(",", ":"))
    return text.replace("<", "\\u003c")  # so that no label can end the script element


def frame_settings(controls: Sequence[Control], start: Settings) -> list[Settings]:
    """The settings to draw, ``start`` first: each choice of menus, moving one slider at a time.

    Long lists are thinned until the frames fit.
    """
    for most in (60, 40, 30, 20, 15, 10, 8, 6, 5, 4, 3, 2):
        frames = [start]
        for base in _menu_choices(controls, start, most):
            for slider in (control for control in controls if isinstance(control, Slider)):
                frames += [base | {slider.name: value} for value in _offered(slider, base, most)]
            frames.append(base)
        frames = list({tuple(frame.values()): frame for frame in frames}.values())
        if len(frames) <= MOST_FRAMES:
            break
    return frames


def _menu_choices(
    controls: Sequence[Control], wanted: Settings, most: int, first: int = 0
) -> Iterator[Settings]:
    settings = settle(controls, wanted)
    for position in range(first, len(controls)):
        if isinstance(menu := controls[position], Menu):
            for value in _offered(menu, settings, most):
                yield from _menu_choices(controls, wanted | {menu.name: value}, most, position + 1)
            return
    yield settings


def _offered(control: Control, settings: Settings, most: int) -> list[Any]:
    """The control's current value, and at most ``most`` others that are evenly spread."""
    values = control.options(settings)
    if control.on_page is not None:
        values = [value for value in values if value in control.on_page]
    elif len(values) > most:
        values = [values[round(step * (len(values) - 1) / (most - 1))] for step in range(most)]
    return list(dict.fromkeys([settings[control.name], *values]))
