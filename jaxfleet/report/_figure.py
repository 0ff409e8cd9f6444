"""Matplotlib figures in the house style, without pyplot and without changing its settings."""

import io
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from jaxfleet.report._colours import INK, MUTED, PALETTE, RULE

_FONT = "DejaVu Sans"
_LONGEST_NAME = 40
LONGEST_TITLE = 130
_COLUMNS, _ROWS = 3, 3  # of panels


class _HouseFigure(Figure):
    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        axes = super().add_subplot(*args, **kwargs)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(MUTED)
        axes.tick_params(color=MUTED, labelcolor=INK, labelsize=9)
        axes.grid(color=RULE, linewidth=0.8)
        axes.set_axisbelow(True)
        axes.set_prop_cycle(color=PALETTE)
        return axes


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches, whose subplots come in the house style."""
    figure = _HouseFigure(figsize=(width, height), dpi=120, facecolor="white", layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def pages(groups: Sequence[int]) -> list[Sequence[int]]:
    """Some groups of a fit, cut into pictures."""
    size = _COLUMNS * _ROWS
    return [groups[start : start + size] for start in range(0, len(groups), size)]


def panels(groups: Sequence[int], draw: Callable[[Axes, int], None], up: str, title: str) -> Figure:
    """A panel for each of these groups, over one legend. ``up`` labels the upright axis."""
    rows = -(-len(groups) // _COLUMNS)
    columns = -(-len(groups) // rows)
    figure = new_figure(max(7.5, 4.2 * columns), max(4.6, 3.4 * rows + 0.6))
    for panel, group in enumerate(groups):
        draw(axes := figure.add_subplot(rows, columns, panel + 1), group)
        if panel % columns == 0:
            axes.set_ylabel(up)
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(title)
    return figure


def as_label(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name from a user's file as a label: on one line, of bounded length, and never a formula.

    A character that no installed font has becomes a box, where matplotlib would also warn.
    """
    line = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in name)
    if len(line) > longest:
        # Asset numbers often differ only in their last characters.
        line = f"{line[: longest - 13]}…{line[-12:]}"
    line = "".join(c if c.isascii() or _family_with(c) else "□" for c in line)
    # A legend drops labels that start with an underscore; a zero-width space keeps them.
    return ("\u200b" if line.startswith("_") else "") + line.replace("$", r"\$")


def png(figure: Figure) -> bytes:
    """The figure as a PNG file, with each label in fonts that have its characters."""
    for text in figure.findobj(Text):
        if not (content := text.get_text()).isascii():
            families = filter(None, map(_family_with, content))
            text.set_fontfamily(list(dict.fromkeys([_FONT, *families])))
    file = io.BytesIO()
    # Unlike savefig, this draws the figure only once.
    FigureCanvasAgg(figure).print_png(file, metadata={"Software": None})
    return file.getvalue()


@cache
def _family_with(character: str) -> str | None:
    """An installed font family that can draw the character, the house font if possible."""
    for family, characters in map(_coverage, _regular_fonts()):
        if ord(character) in characters:
            return family
    return None


@cache
def _regular_fonts() -> list[tuple[str, str]]:
    """Family and file of each upright font, the house font first."""
    files = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        # Last Resort claims every character, and draws a box for each.
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    }
    return sorted(files.items(), key=lambda font: (font[0] != _FONT, font[0]))


@cache
def _coverage(font: tuple[str, str]) -> tuple[str, frozenset[int]]:
    family, file = font
    try:
        face = font_manager.get_font(file)
    except (OSError, RuntimeError):  # Matplotlib's list outlives fonts that were removed.
        return family, frozenset()
    return family, frozenset(face.get_charmap() if face.scalable else ())
