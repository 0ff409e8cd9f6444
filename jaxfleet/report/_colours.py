"""The colours of the pictures and the report."""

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
OFF_DUTY = "#e6e9ed"
