"""The window's controls: the bar below the picture, a notice and the list of keys."""

from PIL import Image, ImageDraw

from bbh.viewer import style
from bbh.viewer.player import Player
from bbh.viewer.style import write

BAR_HEIGHT = 30
TEXT = 13
TRACK_MARGINS = (150, 110)
"""Pixels left and right of the timeline, for the state and the hint."""
TRACK = (58, 58, 74)

HELP = {
    "Space": "play or pause",
    ", .": "step back, forward",
    "Home End": "first frame; newest flow, live",
    "[ ]": "slower, faster",
    "1 2 3 4": "the named zooms",
    "+ -": "zoom in, out",
    "← → ↑ ↓": "pan",
    "f": "follow a body, the other, the pair, none",
    "b": "the binary's frame or the box's",
    "k": "key phases: three zooms, this zoom",
    "d p m v t": "density, pressure, Mach, vorticity, torque",
    "y": "in 3D: midplane, xz, yz, column",
    "z": "in 3D: the volume; drag or arrows turn it",
    "c": "fit the colours to the view",
    "s o i l a": "streamlines, sinks, Hill, levels, labels",
    "j": "the bodies' paths",
    "w": "write a picture",
    "r": "start or stop a recording",
    "h ?": "these keys",
    "q Esc": "close; the run goes on",
    "Wheel": "zoom at the pointer",
    "Drag": "pan; on the bar below, scrub",
    "Right click": "follow the nearest body",
}


def draw_bar(image: Image.Image, player: Player, is_recording: bool) -> None:
    draw, middle = ImageDraw.Draw(image), image.height - BAR_HEIGHT // 2
    left, right = timeline_ends(image.width)
    knob = left + (right - left) * (player.index / len(player.frames) if player.frames else 1)
    draw.line((left, middle, right, middle), TRACK, 3)
    draw.line((left, middle, knob, middle), style.ACCENT, 3)
    draw.rectangle((knob - 2, middle - 7, knob + 2, middle + 7), style.ACCENT)
    baseline = middle + 0.36 * TEXT
    write(image, (12, baseline), describe(player), TEXT)
    hint, colour = ("● recording", style.ALERT) if is_recording else ("h for keys", style.MUTED)
    write(image, (image.width - 12, baseline), hint, TEXT, align=1, colour=colour)


def describe(player: Player) -> str:
    if player.is_playing:
        return f"▶ {round(player.pace, 2):g} frames/s"
    if not player.is_at_newest:
        kind = "snapshot" if player.has_volume else "frame"
        return f"{kind} {player.index + 1} of {len(player.frames)}"
    if player.has_volume and player.is_unfinished:
        return "last checkpoint"
    return "● live" if player.state == "running" else f"run {player.state}"


def draw_notice(image: Image.Image, text: str) -> None:
    ImageDraw.Draw(image).rectangle((0, 0, image.width, BAR_HEIGHT), style.BACKGROUND)
    at = (12, BAR_HEIGHT / 2 + 0.36 * TEXT)
    write(image, at, text, TEXT, colour=style.ACCENT, verbatim=True)


def draw_help(image: Image.Image) -> None:
    height = image.height - BAR_HEIGHT
    size = min(height / (1.6 * (len(HELP) + 3)), image.width / 34, 1.1 * style.TEXT_SIZE)
    left, top = image.width / 2 - 16 * size, height / 2 - 0.8 * size * (len(HELP) + 1.4)
    panel = (left, top, image.width - left, height - top)
    ImageDraw.Draw(image, "RGBA").rounded_rectangle(panel, size, (*style.BACKGROUND, 228))
    for row, (keys, meaning) in enumerate(HELP.items()):
        baseline = top + 1.6 * size * (row + 1.4)
        write(image, (left + 7.5 * size, baseline), keys, size, align=1, colour=style.ACCENT)
        write(image, (left + 9 * size, baseline), meaning, size)


def timeline_ends(width: int) -> tuple[float, float]:
    shrink = min(width / 400, 1.0)
    return shrink * TRACK_MARGINS[0], width - shrink * TRACK_MARGINS[1]
