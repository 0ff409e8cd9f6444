"""Matplotlib figures in the house style, without pyplot and without changing its settings."""

import io
import unicodedata
import warnings
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

INK = "#1c2733"
MUTED = "#5b6875"
RULE = "#e3e7eb"
BLUE = "#1f63a8"
ORANGE = "#c8560c"
GREEN = "#1d7f63"
PURPLE = "#8352a5"
# Neighbours differ in hue and lightness, and white text can be read on each.
PALETTE = (
    *(BLUE, ORANGE, GREEN, PURPLE, "#a07a00", "#17879c"),
    *("#b23a5e", "#5f7d1f", "#3d3f8f", "#8a5a3c", MUTED, "#c2519c"),
)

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


def as_text(name: str) -> str:
    """A name from a user's file as a label: on one line, of bounded length, and never a formula."""
    line = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in name)
    if len(line) > _LONGEST_NAME:
        # Asset numbers often differ only in their last characters.
        line = f"{line[: _LONGEST_NAME - 13]}…{line[-12:]}"
    # A legend drops labels that start with an underscore; a zero-width space keeps them.
    return ("\u200b" if line.startswith("_") else "") + line.replace("$", r"\$")


def png(figure: Figure) -> bytes:
    """The figure as a PNG file. A character that no installed font has is drawn as a box."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            families = (_family_with(c) for c in text.get_text() if not c.isascii())
            text.set_fontfamily(list(dict.fromkeys([_FONT, *families])))
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format="png", dpi="figure", metadata={"Software": None})
    return file.getvalue()


@cache
def _family_with(character: str) -> str:
    """An installed font family that can draw the character, the house font if possible."""
    for family, characters in map(_coverage, _regular_fonts()):
        if ord(character) in characters:
            return family
    return _FONT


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
