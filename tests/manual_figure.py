"""The manual's figure of I-FID's nested grids. `python tests/manual_figure.py` renews it."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from bbh.figures.style import save
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene

PICTURE = Path(__file__).parents[1] / "assets" / "mesh.png"
TIME = 0.8
"""When the binary lies obliquely, so that its patches are clear of the labels."""
SHADES = ("white", "#eef5fb", "#dcebf7", "#c3ddf1", "#a3cbe8", "#fde3c8")
ZONE, FLOW, HILL, PATCH = "0.8", "C0", "C2", "C1"
WINDOW = 1.0
"""Half the width of the binary's panel, in a_b."""


def outlines(setup):
    """Each patch's lower left corner and its side, in a_b."""
    mesh = setup.mesh
    for patch, corner in zip(mesh.patches, setup.corners_at(TIME), strict=True):
        cell = mesh.spacing(patch.level)
        yield patch, mesh.origin + cell * corner, cell * patch.shape[0]


def draw_levels(axes, setup, low, side):
    for patch, corner, width in outlines(setup):
        edge = "0.25" if patch.follows is None else PATCH
        axes.add_patch(Rectangle(corner, width, width, fc=SHADES[patch.level], ec=edge, lw=0.7))
    axes.set(xlim=(low[0], low[0] + side), ylim=(low[1], low[1] + side), aspect="equal")
    axes.set_xlabel(r"$x/a_{\rm b}$")


def draw_cells(axes, setup, level):
    for patch, (x, y), width in outlines(setup):
        if patch.level == level:
            lines = np.linspace(0, width, patch.shape[0] + 1)
            style = {"color": "0.4", "lw": 0.2, "zorder": 1 + level / 10}
            axes.add_patch(
                Rectangle((x, y), width, width, fc=SHADES[level], zorder=style["zorder"])
            )
            axes.vlines(x + lines, y, y + width, **style)
            axes.hlines(y + lines, x, x + width, **style)


def arrow(axes, start, end, colour="k"):
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, "lw": 0.9})


def whole_box(axes, setup):
    half = setup.mesh.size[0] / 2
    inner = half * (1 - setup.boundaries.damping_width)
    draw_levels(axes, setup, (-half, -half), 2 * half)
    axes.add_patch(Rectangle((-half, -half), 2 * half, 2 * half, fc=ZONE, zorder=0.1))
    axes.add_patch(Rectangle((-inner, -inner), 2 * inner, 2 * inner, fc=SHADES[0], zorder=0.2))
    axes.patches[0].set_facecolor("none")
    axes.text(0, -(half + inner) / 2, "damping zone", ha="center", va="center")

    for patch, (x, y), width in outlines(setup):
        if 0 < patch.level < 4:
            axes.text(x + width - 0.15, y + width - 0.15, patch.level, ha="right", va="top", size=7)
    axes.text(inner - 0.3, inner - 0.3, "level 0 (root)", ha="right", va="top")
    axes.text(0.9, 0, "4", va="center", size=7)
    axes.add_patch(Circle((0, 0), setup.hill_radius, fill=False, ec=HILL, ls="--", lw=1))
    axes.text(0, -2.8, r"Hill radius $R_{\rm H}$", color=HILL, ha="center", va="top")

    x, row = np.linspace(-10, 10, 11), -8.6
    speed = setup.wind(x, 0 * x)[2]
    # Centred on one line, so that the arrows on both sides fit below level 1.
    style = {"angles": "xy", "scale_units": "xy", "scale": 0.9, "width": 0.005, "pivot": "middle"}
    axes.quiver(x, np.full_like(x, row), 0 * x, speed, color=FLOW, minlength=0, **style)
    axes.text(0, -7.2, "shear flow", color=FLOW, ha="center", va="center")
    arrow(axes, (-1.2, 8.3), (-10.5, 8.3))
    axes.text(-5.8, 8.6, "to the central mass", ha="center", va="bottom")
    axes.set(title="The box", ylabel=r"$y/a_{\rm b}$")


def binary(axes, setup, bodies):
    draw_levels(axes, setup, (-WINDOW, -WINDOW), 2 * WINDOW)
    path = setup.motion.at(np.linspace(0, setup.motion.apparent_period, 200)).position[:, 0]
    axes.plot(*path.T, color="0.25", ls=":", lw=0.8)
    for start, end in zip(*setup.motion.at(TIME + np.array([0.9, 1.3])).position, strict=True):
        arrow(axes, start, end)
    for centre, body in zip(bodies, setup.bodies, strict=True):
        axes.add_patch(Circle(centre, body.sink_radius, color="k"))
    for patch, corner, width in outlines(setup):
        if patch.level > 3:
            outwards = np.sign(bodies[patch.follows]) if patch.follows is not None else (-1, 1)
            place = corner + width / 2 + (width / 2 - 0.08) * np.array(outwards)
            axes.text(*place, patch.level, ha="center", va="center_baseline")
    axes.text(0.08 - WINDOW, WINDOW - 0.1, "3", ha="center", va="center_baseline")
    axes.set(title="The binary", xlabel="", xticks=[-1, 0, 1], yticks=[-1, 0, 1])


def one_patch(axes, setup, centre):
    *_, (patch, corner, width), _ = outlines(setup)
    draw_levels(axes, setup, corner - 0.08 * width, 1.16 * width)
    draw_cells(axes, setup, patch.level - 1)
    draw_cells(axes, setup, patch.level)
    axes.add_patch(Rectangle(corner, width, width, fill=False, ec=PATCH, lw=0.9, zorder=3))
    body = setup.bodies[0]
    axes.add_patch(Circle(centre, body.sink_radius, color="k", zorder=3))
    axes.add_patch(Circle(centre, body.eval_radii[0], fill=False, ls="--", lw=0.8, zorder=3))
    axes.text(*centre, "sink", color="white", ha="center", va="center", size=7)
    label = {"fc": SHADES[patch.level], "ec": "none", "pad": 1}
    axes.text(*(centre + np.array([0, 0.07])), "ring", ha="center", va="bottom", bbox=label)
    axes.set(title="One patch, with its cells")
    axes.locator_params(nbins=3)


def draw():
    setup = build_setup(load_scene("I-FID"))
    bodies = setup.motion.at(np.array([TIME])).position[0]
    figure = Figure(figsize=(7.1, 4.75))
    panels = figure.subplot_mosaic("ab;ac", width_ratios=(2.35, 1))
    whole_box(panels["a"], setup)
    binary(panels["b"], setup, bodies)
    one_patch(panels["c"], setup, bodies[0])
    return figure


if __name__ == "__main__":
    save(draw, PICTURE)
