"""The gas density as a colour map, two pixels to a character."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual import events, on

from bbh.scenes.setup import Setup
from bbh.store.contents import Floats, Instant
from bbh.store.planes import PLANES
from bbh.tui.widgets.picture import Line, Picture
from bbh.viewer.fields import pixel_values
from bbh.viewer.moment import Moment
from bbh.viewer.view import View, why_unavailable, zooms

SHADES = 32
"""Few enough that every pair's style fits Rich's and Textual's caches."""

TITLES_IN_3D = {"xy": "Midplane ρ/ρ₀", "xz": "x–z ρ/ρ₀", "yz": "y–z ρ/ρ₀", "column": "Column Σ/Σ∞"}

BODY_MARK = Style(color="#000000", bgcolor="#56e0ff", bold=True)

# Matplotlib's magma at nine points. Its lightness only rises, so it also reads in grey.
_MAGMA = np.frombuffer(
    bytes.fromhex("000004 1d1147 51127c 832681 b73779 e75263 fc8961 fec488 fcfdbf"), np.uint8
).reshape(-1, 3)


@cache
def _cell_style(upper: int, lower: int) -> Style:
    return Style.from_color(_colour(upper), _colour(lower))


@cache
def _colour(shade: int) -> Color:
    stops = np.linspace(0, SHADES - 1, len(_MAGMA))
    return Color.from_rgb(*(np.interp(shade, stops, channel) for channel in _MAGMA.T))


class DensityMap(Picture):
    HAS_NARROW_CHARACTERS = True
    plane = "xy"
    _frame: Instant | None = None
    _setup: Setup | None = None
    _views: Sequence[View] = ()
    _zoom = 1
    _range: Floats | None = None

    def show(self, frame: Instant | None, setup: Setup | None) -> None:
        if setup is not self._setup:
            self._setup, self._range = setup, None
            self._offer_zooms()
        elif frame is self._frame:
            return
        self._frame = frame
        self.redraw()

    @on(events.Click)
    def next_zoom(self) -> None:
        if self._views:
            self._zoom, self._range = (self._zoom + 1) % len(self._views), None
            self.redraw()

    def next_plane(self) -> str | None:
        """Or say why there is none."""
        if self._setup is None:
            return None
        plane = PLANES[(PLANES.index(self.plane) + 1) % len(PLANES)]
        if reason := why_unavailable(self._setup, View(1, plane=plane)):
            return reason
        self.plane, self._range = plane, None
        self._offer_zooms()
        self.redraw()
        return None

    def _offer_zooms(self) -> None:
        """Those that a frame holds in this plane."""
        self._views = []
        if setup := self._setup:
            views = (replace(view, plane=self.plane) for view in zooms(setup).values())
            self._views = [view for view in views if not view.needs_volume(setup)]
            self._zoom = min(self._zoom, len(self._views) - 1)

    def draw(self, width: int, height: int) -> list[Line]:
        unit = self._setup.units.length if self._setup else ""
        scale = f"±{self._views[self._zoom].radius:.3g} {unit}" if self._views else ""
        is_3d = self._setup and self._setup.mesh.dimensions == 3
        self.caption(
            f"{TITLES_IN_3D[self.plane]} · y next plane" if is_3d else "Density Σ/Σ∞", scale
        )
        if self._frame is None or self._setup is None or height < 2:
            return self.notice("No frame yet", width, height)
        moment = Moment.of(self._setup, self._frame)
        view, size = self._views[self._zoom], (width, 2 * (height - 1))
        log_density = pixel_values(moment, view, size)
        low, high = self._steady_range(log_density)
        shares = np.nan_to_num((log_density - low) / (high - low))
        shades = np.clip(shares * SHADES, 0, SHADES - 1).astype(int).tolist()
        lines = [_half_blocks(*pair) for pair in zip(shades[::2], shades[1::2], strict=True)]
        if self._setup.live:
            places = view.camera(moment, size).to_pixels(moment.positions) // (1, 2)
            for body, (x, y) in reversed(list(enumerate(places.astype(int).tolist(), 1))):
                if 0 <= x < width and 0 <= y < len(lines):
                    before, _, after = Segment.divide(lines[y], (x, x + 1, width))
                    lines[y] = [*before, Segment(str(body), BODY_MARK), *after]
        return [*lines, self._colour_bar(low, high, width)]

    def _steady_range(self, log_density: Floats) -> Floats:
        """The colours hold still until the gas has clearly outgrown their range."""
        seen = log_density[np.isfinite(log_density)]
        low, high = np.percentile(seen, (2, 99.7)) if seen.size else (0, 0)
        wanted = np.array([low, max(high, low + 0.3)])
        if self._range is None or np.abs(wanted - self._range).max() > 0.15 * np.ptp(wanted):
            self._range = wanted
        return self._range

    def _colour_bar(self, low: float, high: float, width: int) -> Line:
        left, right = (f" {float(f'{10**end:.2g}'):g} " for end in (low, high))
        length = max(width - len(left) - len(right), 0)
        shades = np.linspace(0, SHADES - 1, length).round().astype(int).tolist()
        bar = (Segment("▬", self.ink() + Style.from_color(_colour(shade))) for shade in shades)
        return [self.write(left, "muted"), *Segment.simplify(bar), self.write(right, "muted")]

    def on_resize(self) -> None:
        self._range = None  # `Picture` then redraws


def _half_blocks(upper: list[int], lower: list[int]) -> Line:
    runs = groupby(zip(upper, lower, strict=True))
    return [Segment("▀" * len(list(run)), _cell_style(*pair)) for pair, run in runs]
