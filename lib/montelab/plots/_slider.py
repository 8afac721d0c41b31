"""A figure with a slider. Every frame is drawn in advance, so it needs no kernel or network."""

import base64
import html
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from montelab._core import validate
from montelab.plots._style import FIGURE_SIZE, STYLE

MAX_FRAMES = 60
_DPI = 190


def _script() -> str:
    """The JavaScript that all sliders share."""
    return resources.files("montelab.plots").joinpath("slider.js").read_text(encoding="utf-8")


@dataclass(frozen=True, repr=False)
class Slider:
    """What `slider` returns. Its frames are drawn when a notebook shows it.

    Chapter 1 uses it first.
    """

    _draw: Callable[[Figure, Any], object]
    _values: tuple[Any, ...]
    _texts: tuple[str, ...]
    _start: int
    _label: str
    _alt: str
    _size: tuple[float, float]

    def _frames(self) -> list[Image.Image]:
        """Draw each frame in the layout of the first one shown, so that the axes keep still."""
        frames, places = {}, list[Any]()
        canvas = FigureCanvasAgg()  # one for all frames, since it remembers how each text was set
        for i in sorted(range(len(self._values)), key=lambda i: i != self._start):
            with rc_context(STYLE):
                canvas.figure = figure = Figure(self._size, _DPI)
                figure.set_canvas(canvas)
                self._draw(figure, self._values[i])
                if places and len(places) == len(figure.axes):
                    figure.set_layout_engine("none")
                    for ax, place in zip(figure.axes, places, strict=True):
                        ax.set_position(place)
                canvas.draw()
                places = places or [ax.get_position(original=True) for ax in figure.axes]
                frames[i] = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        return [frames[i] for i in sorted(frames)]

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        frames = self._frames()
        label, now = html.escape(self._label), html.escape(self._texts[self._start])
        images = "".join(
            f'<img src="data:image/webp;base64,{_encode(_few_colours(frame), "webp")}" '
            f'alt="{html.escape(self._alt)}" data-value="{html.escape(text)}" '
            f'style="display:{"block" if i == self._start else "none"};width:100%">'
            for i, (frame, text) in enumerate(zip(frames, self._texts, strict=True))
        )
        width = round(110 * self._size[0])
        page = (
            f'<div class="montelab-slider" style="max-width:{width}px">{images}'
            '<label style="display:flex;gap:.8em;align-items:center;padding:.5em">'
            f'<span>{label}</span><input type="range" min="0" max="{len(frames) - 1}" '
            f'value="{self._start}" aria-label="{label}" aria-valuetext="{now}" '
            'autocomplete="off" style="flex:1;min-width:5em">'
            f'<span class="montelab-value" style="min-width:4.5em">{now}</span></label></div>'
            f"<script>{_script()}</script>"
        )
        still = _encode(frames[self._start], "png")
        return {"text/html": page, "image/png": still}, {"image/png": {"width": width}}

    def __repr__(self) -> str:
        return self._alt


def slider(
    draw: Callable[[Figure, Any], object],
    values: Iterable[Any],
    *,
    label: str,
    alt: str,
    start: Any = None,
    value_format: str = "{:g}",
    figsize: tuple[float, float] = FIGURE_SIZE,
) -> Slider:
    """A figure that follows a slider, on the site and in a notebook. Print shows one frame.

    Chapter 1 uses it first.

    Parameters
    ----------
    draw
        ``draw(figure, value)`` fills an empty figure. It should fix the limits of its axes.
    values
        The slider's stops: from 2 to 60 numbers.
    label, alt
        Plain text: the slider's name, and what the figure shows for a reader who cannot see it.
    start
        The stop nearest to this value is shown first, and printed. By default, the first stop.

    Returns
    -------
    Slider
        It appears when it is the last value of a cell.

    Examples
    --------
    >>> def draw(figure, slope):
    ...     figure.subplots().plot([0, 1], [0, slope])
    >>> slider(draw, [1, 2, 3], label="slope", alt="A line through the origin.")
    A line through the origin.
    """
    validate.function(draw, "draw")
    stops = tuple(value for value, _ in zip(values, range(MAX_FRAMES + 1), strict=False))
    if not 2 <= len(stops) <= MAX_FRAMES:
        raise ValueError(f"values must hold from 2 to {MAX_FRAMES} stops")
    numbers = validate.sample(stops, "values")
    first = 0 if start is None else int(np.abs(numbers - validate.real(start, "start")).argmin())
    texts = tuple(value_format.format(value) for value in stops)
    return Slider(draw, stops, texts, first, label, alt, figsize)


def _few_colours(frame: Image.Image) -> Image.Image:
    """Reduce a frame to a small palette, which shrinks its file threefold. White stays white."""
    reduced = frame.quantize(64, method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 250] = 255
    reduced.putpalette(palette.ravel().tolist())
    return reduced


def _encode(image: Image.Image, kind: str) -> str:
    buffer = io.BytesIO()
    image.save(buffer, kind, lossless=True, method=1, quality=20)
    return base64.b64encode(buffer.getvalue()).decode()
