"""The last orbit's snapshots side by side, as in the paper's figures of the flow."""

import math

from PIL import Image

from bbh.scenes.timetable import KEY_PHASES
from bbh.store.folder import RunFolder
from bbh.viewer import style
from bbh.viewer.fields import FIELDS, Limits
from bbh.viewer.moment import Moment
from bbh.viewer.painter import colour_bar, scale_bar
from bbh.viewer.renderer import Renderer, fit_limits
from bbh.viewer.style import write
from bbh.viewer.view import Size, View

GAP = 3
"""Pixels between panels."""

TITLES = dict(zip(KEY_PHASES, ("π/4", "π/2", "3π/4", "π"), strict=True)) | {
    "pericentre": "pericentre",
    "apocentre": "apocentre",
}


def key_moments(run: RunFolder) -> list[Moment]:
    """The latest snapshot of each key phase that the run has reached."""
    latest = {snapshot.label: snapshot for snapshot in run.snapshots}
    return [
        Moment(run.setup, latest[label].time, latest[label].read().patches, title)
        for label, title in TITLES.items()
        if label in latest
    ]


def key_phase_picture(
    name: str, moments: list[Moment], views: list[View], size: Size, limits: Limits | None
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
    for number, view in enumerate(views):
        top = number * band + header
        ends = limits or fit_limits([(moment, view) for moment in moments], renderer.size)
        for index, moment in enumerate(moments):
            panel = renderer.draw(moment, view, ends)
            if "labels" in view.overlays:
                write(panel, (0.6 * text, 1.4 * text), moment.label, text, verbatim=True)
            if "labels" in view.overlays and index == 0:
                scale = view.camera(moment, panel.size).scale
                corner = (0.6 * text, panel.height - 0.7 * text)
                scale_bar(panel, corner, scale, moment.setup, text)
            row, column = divmod(index, columns)
            image.paste(panel, (column * cell[0], top + row * cell[1]))
        width = min(18 * text, 0.4 * size[0])
        corner = (size[0] - width - 1.5 * text, top - 0.5 * text)
        colour_bar(image, corner, width, FIELDS[view.field], ends, text)
    write(image, (0.6 * text, 2.6 * text), name, 1.3 * text, verbatim=True)
    return image
