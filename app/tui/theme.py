"""The default colours. The greys are neutral, so that they stay grey in 256 colours."""

from typing import Literal

from textual.theme import Theme

Ink = Literal[
    "foreground",
    "muted",
    "faint",
    "shade",
    "primary",
    "secondary",
    "accent",
    "success",
    "warning",
    "error",
]
"""A colour of the theme; muted, faint and shade are thinned foreground."""

THEME = Theme(
    name="bbh",
    primary="#ffaf5f",
    secondary="#5fafff",
    accent="#d787d7",
    foreground="#e4e4e4",
    background="#121212",
    surface="#1c1c1c",
    panel="#303030",
    success="#87d787",
    warning="#ffd75f",
    error="#ff5f5f",
    variables={
        "footer-background": "#262626",
        "border-blurred": "#4e4e4e",
        "block-cursor-background": "#444444",
        "block-cursor-foreground": "#ffffff",
        "block-cursor-blurred-background": "#303030",
        "input-selection-background": "#585858",
        "scrollbar": "#585858",
        "scrollbar-background": "#1c1c1c",
    },
)
