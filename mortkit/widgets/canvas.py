"""Fast redrawing: the axes are rendered once, and only what moves is rendered again."""

from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from mortkit.plots.theme import THEME

PANEL_INCHES = (3.6, 2.6)
PANEL_DPI = 130
_SIXTEEN_LEVELS = [17 * round(level / 17) for level in range(256)]  # fewer colours pack better
Layer = tuple[int, str]  # a panel, and how much of it


class Canvas:
    """One small figure for each panel, so that panels can stack on a narrow screen."""

    def __init__(self, panels: int, set_up: Callable[[Sequence[Axes]], None]) -> None:
        with mpl.rc_context(THEME):
            self._figures = [
                FigureCanvasAgg(Figure(PANEL_INCHES, PANEL_DPI)) for _ in range(panels)
            ]
            self._axes = [canvas.figure.add_subplot() for canvas in self._figures]
            set_up(self._axes)
        self._layers: dict[Layer, tuple[object, Any]] = {}

    def render(self, draw: Callable[[Sequence[Axes]], None]) -> list[Image.Image]:
        """Call ``draw``, take a picture of each panel, and remove what it drew."""
        fixed = [set(ax.get_children()) for ax in self._axes]
        try:
            with mpl.rc_context(THEME):
                draw(self._axes)
                return [self._picture(panel, kept) for panel, kept in enumerate(fixed)]
        finally:
            for ax, kept in zip(self._axes, fixed, strict=True):
                for artist in set(ax.get_children()) - kept:
                    artist.remove()
                ax.containers.clear()
                ax.set_prop_cycle(THEME["axes.prop_cycle"])

    def _picture(self, panel: int, fixed: set[Any]) -> Image.Image:
        canvas, ax = self._figures[panel], self._axes[panel]
        moving = [artist for artist in ax.get_children() if artist not in fixed]
        texts = [artist for artist in moving if isinstance(artist, Text)]
        frame = ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left")
        words = [(text.get_text(), text.get_position(), text.get_color()) for text in texts]
        for artist in moving:
            artist.set_animated(True)
            artist.set_in_layout(False)
        if not self._restored((panel, "words"), (frame, words)):
            if not self._restored((panel, "axes"), frame):
                _draw_background(canvas, ax)
                self._keep((panel, "axes"), frame)
            for text in texts:  # slow to render, and they seldom change
                ax.draw_artist(text)
            self._keep((panel, "words"), (frame, words))
        for artist in sorted(moving, key=lambda artist: artist.get_zorder()):
            if not isinstance(artist, Text):
                ax.draw_artist(artist)
        size = canvas.get_width_height()
        return Image.frombuffer("RGBA", size, canvas.buffer_rgba()).convert("RGB")

    def _keep(self, layer: Layer, content: object) -> None:
        canvas = self._figures[layer[0]]
        self._layers[layer] = content, canvas.copy_from_bbox(canvas.figure.bbox)

    def _restored(self, layer: Layer, content: object) -> bool:
        """Put a layer's pixels back, if they still show the right content."""
        kept, pixels = self._layers.get(layer, (None, None))
        if kept == content:
            self._figures[layer[0]].restore_region(pixels)
        return kept == content


def _draw_background(canvas: FigureCanvasAgg, ax: Axes) -> None:
    """Laying out takes longer than drawing, so the last layout stays while the labels fit."""
    figure = canvas.figure
    canvas.draw()
    labels = (box for axis in (ax.xaxis, ax.yaxis) if (box := axis.get_tightbbox()))
    if not figure.get_constrained_layout() and any(
        figure.bbox.count_contains(box.corners()) < 4 for box in labels
    ):
        figure.set_layout_engine("constrained")
        canvas.draw()
    figure.set_layout_engine("none")


def quick_jpeg(picture: Image.Image) -> bytes:
    """Three times as fast as the quickest PNG, and at this quality as sharp to the eye."""
    file = BytesIO()
    picture.save(file, "jpeg", quality=92, subsampling=0)
    return file.getvalue()


def small_webp(picture: Image.Image) -> bytes:
    file = BytesIO()
    picture.point(_SIXTEEN_LEVELS * 3).save(file, "webp", lossless=True, method=1, quality=0)
    return file.getvalue()
