"""The sinks of a scene: the levels that resolve them, their rings, and their softening."""

import math
from collections.abc import Sequence

from bbh.scenes.keys import KeyProblem
from bbh.scenes.settings import Settings
from bbh.scenes.setup import Body

CELLS_PER_SINK = 8
"""What automatic extra levels give a sink's radius at the paper's resolution."""

RING_CELLS = 1.8432
"""From the sink to the first ring: the paper's 0.0075 a_b at its 245.76 cells per a_b."""

RING_STEPS, RING_STEPS_SINK = (0.0, 0.0075, 0.0175), 0.02
"""From the first ring to each. They shrink with a sink that is below the paper's smallest."""


def sink_radii(scene: Settings, bodies: int = 2) -> tuple[float, ...]:
    return _for_each_body(scene, "sink.radius", bodies)


def extra_levels(scene: Settings) -> int:
    given = scene.value("mesh.extra_levels") or 0
    return _levels_needed(scene) if given == "auto" else given


def finest_spacing(scene: Settings) -> float:
    return math.ldexp(1 / scene.mesh.cells_per_a, -extra_levels(scene))


def make_bodies(scene: Settings, masses: Sequence[float], pericentre: float) -> tuple[Body, ...]:
    """Bodies that come no closer than `pericentre`. All rings lie equally far outside the sinks."""
    radii = sink_radii(scene, len(masses))
    _check_sinks(scene, radii, pericentre)
    # There are no rings in 3D, and the sink's own edge stands in for them.
    rings = _rings(scene, radii, pericentre) if scene.dimensions == 2 else radii[:1]
    if scene.sink.softening != "auto":
        softening = _for_each_body(scene, "sink.softening", len(masses))
        if scene.sink.kind != "absorbing" and min(softening) < (cell := finest_spacing(scene)):
            raise KeyProblem(
                "sink.softening",
                f"Gas stays inside a {scene.sink.kind} sink, so sink.softening must span a cell "
                f'({cell:.3g}). Raise it, or give "auto".',
            )
    else:
        softening = (Body.softening,) * len(radii) if scene.sink.kind == "absorbing" else radii
    return tuple(
        Body(mass, radius, tuple(ring + (radius - radii[0]) for ring in rings), length)
        for mass, radius, length in zip(masses, radii, softening, strict=True)
    )


def sink_reach(scene: Settings, bodies: Sequence[Body]) -> float:
    """How far from a body its rings or its sink go."""
    tail = 2 if scene.sink.profile == "gaussian" and scene.sink.kind != "absorbing" else 1
    return max(max(*body.eval_radii, tail * body.sink_radius) for body in bodies)


def _for_each_body(scene: Settings, name: str, bodies: int) -> tuple[float, ...]:
    if not isinstance(value := scene.value(name), tuple):
        return (float(value),) * bodies
    if len(value) != bodies:
        raise KeyProblem(name, f"{name} holds two values, but the scene has one body. Give one.")
    return value


def _levels_needed(scene: Settings) -> int:
    wanted = max(CELLS_PER_SINK * scene.resolution, 1)
    spanned = min(sink_radii(scene)) * scene.mesh.cells_per_a
    return max(0, math.ceil(math.log2(wanted / spanned)))


def _check_sinks(scene: Settings, radii: tuple[float, ...], pericentre: float) -> None:
    if sum(radii) >= pericentre:
        raise KeyProblem(
            "sink.radius",
            f"The sinks overlap at pericentre: their radii add up to {sum(radii):g}, and the "
            f"bodies pass {pericentre:g} apart. Lower sink.radius or binary.eccentricity.",
        )
    if min(radii) < (cell := finest_spacing(scene)):
        raise KeyProblem(
            "sink.radius",
            f"sink.radius = {min(radii):g} is smaller than a cell ({cell:.3g}). Raise it or "
            'mesh.cells_per_a, or set mesh.extra_levels = "auto".',
        )


def _rings(scene: Settings, radii: tuple[float, ...], pericentre: float) -> tuple[float, ...]:
    """The first body's evaluation radii."""
    given = scene.sink.eval_radii
    widest = pericentre - radii[-1]
    if given == "auto":
        # Levels beyond the automatic ones leave the rings alone, so that they test resolution only.
        levels = min(extra_levels(scene), _levels_needed(scene))
        headline = radii[0] + RING_CELLS / (scene.mesh.cells_per_a * 2**levels)
        scale = min(1, max(radii) / RING_STEPS_SINK)
        rings = tuple(round(headline + scale * step, 12) for step in RING_STEPS)
        rings = tuple(ring for ring in rings if ring < widest) or rings[:1]
    else:
        rings = given
    if min(rings) < (minimum := radii[0] + math.sqrt(2) * finest_spacing(scene)):
        raise KeyProblem(
            "sink.eval_radii",
            f"sink.eval_radii holds {min(rings):g}, under r_s + √2 cells = {minimum:.6g}, so the "
            'ring would read the sink\'s own cells. Raise it or the resolution, or give "auto".',
        )
    if max(rings) >= widest:
        raise KeyProblem(
            "sink.radius" if given == "auto" else "sink.eval_radii",
            f"The ring of radius {max(rings):.4g} overlaps the other sink at pericentre. "
            "Lower sink.radius, sink.eval_radii or binary.eccentricity.",
        )
    return rings
