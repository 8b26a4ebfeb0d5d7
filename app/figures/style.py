"""What all figures share: sizes, labels, and the way to a file."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bbh.scenes.units import Quantity, tex
from bbh.scenes.values import printable
from bbh.store.control import writing
from bbh.store.files import write_whole

COLUMN, PAGE = 3.4, 7.1
"""Widths in inches."""

GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.6, "zorder": 1}
DASHES = ("-", "--", "-.", ":")
ESTIMATOR_COLOURS = {"conserved": "C0", "paper": "C1", "comoving": "C2"}


@contextmanager
def styled() -> Iterator[None]:
    """The project's style, whatever the user's matplotlibrc."""
    with (
        as_file(files("bbh.assets") / "journal.mplstyle") as style,
        matplotlib.style.context(["default", style]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a run's name may be in any script
        yield


def rendered(draw: Callable[[], Figure], file_format: str = "png") -> bytes:
    with styled():
        draw().savefig(content := io.BytesIO(), format=file_format)
    return content.getvalue()


def save(draw: Callable[[], Figure], path: Path) -> None:
    content = rendered(draw, path.suffix[1:].lower())
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content, durable=False)


def save_all(figures: Mapping[str, Callable[[], Figure]], out: Path) -> list[Path]:
    paths = [out / f"{name}.png" for name in figures]
    for draw, path in zip(figures.values(), paths, strict=True):
        save(draw, path)
    return paths


def pages(
    name: str, draw: Callable[..., Figure], items: Sequence[object], each: int
) -> dict[str, Callable[[], Figure]]:
    """Figures of up to `each` items, by file name; numbered if there are several."""
    return {
        name + f"-{page}" * (len(items) > each): partial(draw, items[first : first + each])
        for page, first in enumerate(range(0, len(items), each), 1)
    }


def literal(text: str) -> str:
    """Users' text, shortened, and neither read as mathematics nor hidden from a legend."""
    shown = printable(text, 60).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def axis_label(quantity: Quantity, mean: bool = False) -> str:
    is_ratio = quantity.label in ("ℓ0", "η")
    symbol = quantity.tex_label
    symbol = rf"\langle {symbol}\rangle" if mean and not is_ratio else symbol
    return f"${symbol}$" + f"\n$[{tex(quantity.unit)}]$" * bool(quantity.unit)


def in_units(symbol: str, unit: str) -> str:
    return f"${symbol}$" + f" $[{tex(unit)}]$" * bool(unit)


def legend_entries(panels: Iterable[Axes]) -> dict[str, Artist]:
    """By label, so that what several panels share is listed once."""
    return {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }


def signed(number: object) -> str:
    """With a true minus sign."""
    return str(number).replace("-", "−")
