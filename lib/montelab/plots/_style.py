"""The look of every figure in the book."""

from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072b2"
RED = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY = "#8a8f98"
INK = "#22262b"

FIGURE_SIZE = (6.4, 3.5)

STYLE: dict[Any, Any] = {
    "figure.figsize": FIGURE_SIZE,
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "text.color": INK,
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, PURPLE, SKY]),
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e6e8eb",
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Give all later figures the book's style, and make them sharp in a notebook.

    It returns nothing. Every chapter calls it in its first cell.

    Examples
    --------
    >>> with mpl.rc_context():  # which puts the earlier settings back
    ...     use_style()
    ...     mpl.rcParams["axes.grid"]
    True
    """
    if "inline" in mpl.get_backend():
        import matplotlib.pyplot as plt
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        plt.close(plt.figure())  # the backend starts here, and would reset the style later
        set_matplotlib_formats("retina")
    mpl.rcParams.update(STYLE)


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    import matplotlib.pyplot as plt

    return plt.subplots()[1] if ax is None else ax
