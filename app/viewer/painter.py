"""Whole pictures: the flow with its legends, or the last orbit's key phases side by side."""

import math
import re

import numpy as np
from PIL import Image, ImageDraw

from bbh.analysis.measurement import fixed
from bbh.analysis.summary import PHASE_TITLES
from bbh.analysis.ticks import colour_bar_ticks
from bbh.scenes.pair import separation
from bbh.scenes.setup import Setup
from bbh.store.folder import RunFolder
from bbh.viewer import style
from bbh.viewer.fields import Field, Limits, fit_limits, shown_field
from bbh.viewer.moment import Moment, read_moment
from bbh.viewer.renderer import Renderer, palette
from bbh.viewer.style import write
from bbh.viewer.view import VOLUME, Camera, Size, View

FADE_PICTURES = 8
"""A streamline comes or goes over this many pictures, or as few as two if they differ much."""
FADE_TIME, FADE_ZOOM = 0.7, 1.3
"""A whole fade takes no more than this time, nor this magnification."""

GAP = 3
"""Pixels between panels."""


class Painter:
    def __init__(self, name: str, size: Size) -> None:
        self.name = name
        self._renderer = Renderer(size)
        self._last = 0.0, 1.0

    def paint(
        self, moment: Moment, view: View, limits: Limits, smooth: bool, is_draft: bool = False
    ) -> Image.Image:
        """A `smooth` picture follows on from the last one; any other stands alone."""
        (time, radius), self._last = self._last, (moment.time, view.radius)
        change = abs(moment.time - time) / FADE_TIME, abs(math.log(view.radius / radius, FADE_ZOOM))
        ease = min(max(1 / FADE_PICTURES, *change), 0.5) if smooth else 1.0
        image = self._renderer.draw(moment, view, limits, ease, is_draft)
        if "labels" in view.overlays:
            annotate(image, self.name, moment, view, limits)
        return image


def annotate(image: Image.Image, name: str, moment: Moment, view: View, limits: Limits) -> None:
    """One legend in each corner."""
    size = style.TEXT_SIZE * style.line_unit(image.size)
    left, right, bottom = size, image.width - size, image.height - size
    write(image, (left, 1.9 * size), name, 1.15 * size, verbatim=True)
    camera, is_3d = view.camera(moment, image.size), moment.setup.mesh.dimensions == 3
    frame = [plane_title(moment, view)] * is_3d + ["binary's frame"] * (view.frame == "binary")
    is_kept = view.tracking < 0.1 or view.leaves == view.follows
    followed = view.follows if view.tracking > 0.9 else view.leaves if is_kept else None
    if followed is not None:
        frame.append("following " + ("the pair" if followed == "pair" else f"m_{{{followed + 1}}}"))
    write(image, (left, 3.3 * size), ", ".join(frame), 0.85 * size)
    write(image, (right, 1.9 * size), f"t = {fixed(moment.time, 2)}", size, align=1)
    if len(moment.setup.bodies) == 2:
        phase = round(moment.angle / math.pi, 2) % 2
        write(image, (right, 3.3 * size), f"phase {phase:.2f} π", 0.85 * size, align=1)
        if moment.setup.live:
            distance = f"r = {separation(moment.bodies):#.3g} {_length_unit(moment.setup)}"
            write(image, (right, 4.6 * size), distance.strip(), 0.85 * size, align=1)
    scale_bar(image, (left, bottom), camera.scale, moment.setup, size)
    if is_3d:
        draw_axes(image, (left + 2.4 * size, bottom - 4.8 * size), camera, size)
    width = min(15 * size, 0.45 * image.width)
    field = shown_field(moment.setup, view)
    colour_bar(image, (right - width - size / 2, bottom), width, field, limits, size)


def plane_title(moment: Moment, view: View) -> str:
    if view.is_edge_on:
        across = "y" if view.plane == "xz" else "x"
        return f"slice at {across} = {view.cut(moment):z.2f}"
    if view.plane == VOLUME:
        return f"azimuth {round(view.azimuth) % 360}°, elevation {round(view.elevation)}°"
    return "midplane" if view.plane == "xy" else "column"


def draw_axes(image: Image.Image, at: tuple[float, float], camera: Camera, size: float) -> None:
    """The box's axes from that pixel, but for one that points along the line of sight."""
    for name, direction in zip("xyz", camera.basis[:2].T, strict=True):
        if (length := np.hypot(*direction)) > 0.1:
            tip = at + 1.7 * size * direction
            ImageDraw.Draw(image).line((*at, *tip), style.TEXT, max(1, round(size / 14)))
            x, y = tip + 0.6 * size * direction / length
            write(image, (x, y + 0.25 * size), name, 0.85 * size, align=0.5)


def scale_bar(
    image: Image.Image, at: tuple[float, float], scale: float, setup: Setup, size: float
) -> None:
    """A round length from its lower left end; `scale` is in pixels for each unit of length."""
    longest = 0.2 * image.width / scale
    decade = 10 ** math.floor(math.log10(longest))
    length = max(factor * decade for factor in (1, 2, 5) if factor * decade <= longest * 1.0001)
    x, y = round(at[0]), round(at[1])
    bar = (x, y - max(1, round(size / 8)), x + round(length * scale) - 1, y)
    ImageDraw.Draw(image).rectangle(bar, style.TEXT)
    write(image, (x, y - 0.6 * size), f"{length:g} {_length_unit(setup)}", size)


def _length_unit(setup: Setup) -> str:
    return re.sub(r"_(\w+)", r"_{\1}", setup.units.length)


def colour_bar(
    image: Image.Image,
    at: tuple[float, float],
    width: float,
    field: Field,
    limits: Limits,
    size: float,
) -> None:
    """The title, the bar and its ticks, from the lower left corner of them all."""
    x, top, width, height = round(at[0]), round(at[1] - 1.8 * size), round(width), round(0.6 * size)
    shades = Image.fromarray(palette(field.colour_map)[None, :-1, :3])
    image.paste(shades.resize((width, height)), (x, top))
    draw = ImageDraw.Draw(image)
    draw.rectangle((x - 1, top - 1, x + width, top + height), outline=style.TEXT)
    write(image, (x + width / 2, top - 0.55 * size), field.label, 0.9 * size, align=0.5)
    low, high = field.to_scale(limits)
    digits = width / (0.8 * size * style.DIGIT_WIDTH)
    for value, label in colour_bar_ticks(limits, digits, field.to_scale).items():
        tick = x + round((width - 1) * float(field.to_scale(value) - low) / (high - low))
        draw.line((tick, top + height, tick, top + height + size / 5), style.TEXT)
        write(image, (tick, at[1]), label, 0.8 * size, align=0.5)


def key_moments(run: RunFolder) -> dict[str, Moment]:
    """The latest snapshot of each key phase that the run has reached, by its title."""
    latest = {snapshot.label: snapshot for snapshot in run.snapshots}
    titles = PHASE_TITLES | {apsis: apsis for apsis in ("pericentre", "apocentre")}
    return {title: read_moment(run, latest[key]) for key, title in titles.items() if key in latest}


def key_phase_picture(
    name: str, moments: dict[str, Moment], views: list[View], size: Size, limits: Limits | None
) -> Image.Image:
    """A band for each view, with one colour bar. A lone view's panels wrap into two rows."""
    band = size[1] // len(views)
    text = min(max(size[0] / 75, 10), band / 12)
    rows = 2 if len(views) == 1 and len(moments) > 2 else 1
    columns = math.ceil(len(moments) / rows)
    header = round(4.2 * text)
    cell = ((size[0] + GAP) // columns, (band - header) // rows)
    renderer = Renderer((cell[0] - GAP, cell[1] - GAP))

    image = Image.new("RGB", size, style.BACKGROUND)
    setup = next(iter(moments.values())).setup
    for number, view in enumerate(views):
        top = number * band + header
        ends = limits or fit_limits([(moment, view) for moment in moments.values()], renderer.size)
        for index, (label, moment) in enumerate(moments.items()):
            panel = renderer.draw(moment, view, ends)
            if "labels" in view.overlays:
                write(panel, (0.6 * text, 1.4 * text), label, text, verbatim=True)
            if "labels" in view.overlays and setup.mesh.dimensions == 3:
                write(panel, (0.6 * text, 2.7 * text), plane_title(moment, view), 0.85 * text)
            if "labels" in view.overlays and index == 0:
                scale = view.camera(moment, panel.size).scale
                corner = (0.6 * text, panel.height - 0.7 * text)
                scale_bar(panel, corner, scale, moment.setup, text)
            row, column = divmod(index, columns)
            image.paste(panel, (column * cell[0], top + row * cell[1]))
        width = min(18 * text, 0.4 * size[0])
        corner = (size[0] - width - 1.5 * text, top - 0.5 * text)
        colour_bar(image, corner, width, shown_field(setup, view), ends, text)
    write(image, (0.6 * text, 2.6 * text), name, 1.3 * text, verbatim=True)
    return image
