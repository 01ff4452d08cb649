"""Fast redrawing: the axes are rendered once, and only what moves is rendered again."""

from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mortkit.plots._theme import THEME

PANEL_INCHES = (3.6, 2.6)
PANEL_DPI = 130


class Canvas:
    """One small figure for each panel, so that panels can stack on a narrow screen."""

    def __init__(self, panels: int, set_up: Callable[[Sequence[Axes]], None]) -> None:
        with mpl.rc_context(THEME):
            self._figures = [
                FigureCanvasAgg(Figure(PANEL_INCHES, PANEL_DPI)) for _ in range(panels)
            ]
            self._axes = [canvas.figure.add_subplot() for canvas in self._figures]
            set_up(self._axes)
        self._backgrounds: list[tuple[object, Any]] = [(None, None)] * panels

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
        frame = (
            ax.get_xlim(),
            ax.get_ylim(),
            ax.get_xlabel(),
            ax.get_ylabel(),
            ax.get_title("left"),
        )
        if frame == self._backgrounds[panel][0]:
            canvas.restore_region(self._backgrounds[panel][1])
        else:
            for artist in moving:
                artist.set(animated=True, in_layout=False)
            canvas.draw()
            self._backgrounds[panel] = (frame, canvas.copy_from_bbox(canvas.figure.bbox))
        for artist in sorted(moving, key=lambda artist: artist.get_zorder()):
            ax.draw_artist(artist)
        return Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert(
            "RGB"
        )


def quick_png(picture: Image.Image) -> bytes:
    file = BytesIO()
    # Reducing to a palette takes less time than it saves in compression.
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(file, "png", compress_level=1)
    return file.getvalue()


def small_webp(picture: Image.Image) -> bytes:
    file = BytesIO()
    few_colours = picture.quantize(32, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few_colours.save(file, "webp", lossless=True, method=1, quality=50)
    return file.getvalue()
