"""Matplotlib figures in the house style, without pyplot and without changing its settings."""

import io
import unicodedata
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from jaxfleet.report._colours import INK, MUTED, PALETTE, RULE

_FONT = "DejaVu Sans"
_LONGEST_NAME = 40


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


def as_label(name: str) -> str:
    """A name from a user's file as a label: on one line, of bounded length, and never a formula.

    A character that no installed font has becomes a box, where matplotlib would also warn.
    """
    line = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in name)
    if len(line) > _LONGEST_NAME:
        # Asset numbers often differ only in their last characters.
        line = f"{line[: _LONGEST_NAME - 13]}…{line[-12:]}"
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
