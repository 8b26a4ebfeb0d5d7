"""What a scene must satisfy before it runs. Most of it can fail only in a user's own problem."""

import math
import re
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any

import numpy as np

from bbh.scenes.build import build_setup
from bbh.scenes.errors import InputError
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.problem import Problem
from bbh.scenes.problems import BUILT_IN, user_errors
from bbh.scenes.refinement import edge_clearance, finest_clearance
from bbh.scenes.schema import Scene
from bbh.scenes.setup import (
    Boundaries,
    Floats,
    Flow,
    Frame,
    Setup,
    SteadyMotion,
    fields_at,
    z_parameter,
)
from bbh.scenes.timetable import check_outputs
from bbh.scenes.units import Quantity

MASS_TOLERANCE = 0.02
"""How far the masses may differ from those of their Kepler orbit, as when they are rounded."""

COLUMN_NAME = r"(?!d?t$|mdot|force|torque|power|spin_|.*_budget)[a-z]\w*"


def is_built_in(scene: Scene) -> bool:
    return scene.problem_type is BUILT_IN.get(scene.kind)


def check_scene(scene: Scene, is_new: bool = True) -> None:
    """All that holds however long it runs. A stored run is not held to checks that came later."""
    problem, name = scene.problem, type(scene.problem).__name__
    is_checked = is_new and not is_built_in(scene)
    if is_checked:
        problem.require_code()
        with user_errors(name):
            _check_methods(problem)
    setup = build_setup(scene)
    check_outputs(scene)
    if not is_checked:
        return
    check_physics(setup)
    check_paths(setup, 0, 0)
    check_flows(problem, setup)
    with user_errors(name), np.errstate(all="ignore"):
        for column in problem.measured:
            if not re.fullmatch(COLUMN_NAME, column):
                raise ValueError(
                    f"measure() needs another name than {column!r}: a lower-case word that is not "
                    "t or dt, and does not begin with mdot, force, torque, power or spin_"
                )


def check_run(scene: Scene) -> None:
    """What a run needs beyond a `Simulation`: a problem that can be stored, and can last."""
    check_scene(scene)
    if is_built_in(scene):
        return
    if scene.kind in BUILT_IN:
        raise InputError(f'The kind "{scene.kind}" is built in. Choose another name.')
    if type(scene.problem.motion()) not in (KeplerOrbit, SteadyMotion):
        raise InputError("A run can store only a bbh.KeplerOrbit or a bbh.SteadyMotion.")
    scene.read(scene.values())  # a key's default may lie outside its own range
    check_paths(build_setup(scene), 0, scene.time.end)


def check_flows(problem: Problem, setup: Setup) -> None:
    for name in ("initial", "far"):
        check_flow(getattr(setup, name), setup, f"{type(problem).__name__}.{name}")


def check_flow(flow: Flow, setup: Setup, name: str) -> None:
    if setup.mesh.dimensions == 2 and (z := z_parameter(flow)) and z.default is z.empty:
        raise InputError(f"{name} takes z, but the mesh is 2D. Set mesh.dimensions = 3.")
    for centres in setup.centres_at_start():
        with user_errors(name), np.errstate(all="ignore"):
            fields = fields_at(flow, *centres).reshape(len(centres) + 2, -1)
        is_physical = np.isfinite(fields).all(axis=0) & (fields[0] > 0) & (fields[-1] > 0)
        if not is_physical[at := is_physical.argmin()]:
            place = ", ".join(f"{x.flat[at]:.3g}" for x in centres)
            velocity = ", ".join(f"v{axis}" for axis in "xyz"[: len(centres)])
            raise InputError(
                f"At ({place}), {name} gives the density, {velocity} and pressure "
                f"{fields[:, at].tolist()}. All must be finite, and the density and pressure "
                "above 0."
            )


def check_physics(setup: Setup) -> None:
    """Set-ups that the solver would run, with a wrong result."""
    if "periodic" in setup.boundaries.x and setup.frame.shear * setup.frame.omega:
        raise InputError(
            "The x sides are periodic in a shearing frame, but bbh has no shear-periodic "
            'boundary, so the flow would jump across them. In boundaries(), make x "open" or '
            '"inflow", with a damping zone if need be; or give frame() no shear.'
        )
    for message in mass_mismatch(setup, MASS_TOLERANCE):
        raise InputError(message)


def mass_mismatch(setup: Setup, tolerance: float) -> Iterator[str]:
    """A message if the masses differ by that fraction from what their Kepler orbit assumes."""
    masses, orbit = [body.mass for body in setup.bodies], setup.motion
    if isinstance(orbit, KeplerOrbit):
        allowed = [tolerance * (mass or 1) for mass in orbit.masses]
        if any(abs(np.subtract(masses, orbit.masses)) > allowed):
            yield (
                f"masses() gives {masses}, but the masses of a KeplerOrbit add up to 1, and the "
                "second over the first is its mass_ratio. Return self.motion().masses."
            )


def check_paths(setup: Setup, start: float, end: float) -> None:
    """Between those times the finest level must be able to hold each prescribed sink."""
    if setup.live:
        start, end = min(start, setup.live.release), min(end, setup.live.release)
    radii = [body.sink_radius for body in setup.bodies]
    times, clearances = edge_clearances(setup, start, end)
    for row, body in np.argwhere(clearances < radii)[:1]:
        x, y = setup.motion.at(times[row : row + 1]).position[0, body]
        raise InputError(
            f"At t = {times[row]:.3g} body {body + 1} is at ({x:.3g}, {y:.3g}), and its sink is "
            "not inside the finest level, where alone it can accrete. Widen the box, nest fewer "
            f"levels, or change motion(){', or end before that time' * bool(times[row])}."
        )
    if len(radii) == 2:
        separations = np.linalg.norm(np.diff(setup.motion.at(times).position, axis=1), axis=(1, 2))
        for time in times[separations < sum(radii)][:1]:
            raise InputError(
                f"At t = {time:.3g} the two sinks overlap. Keep the bodies over {sum(radii):g} "
                "apart with motion(), or lower sink.radius."
            )


def edge_clearances(setup: Setup, start: float, end: float) -> tuple[Floats, Floats]:
    """Sample times, and at each how far round each body the finest level can reach."""
    # Geometric spacing resolves a crossing or a first orbit, however early in the run it comes.
    times = start + (end - start) * np.append(0, np.geomspace(1e-6, 1, 8192 if end > start else 0))
    mesh, positions = setup.mesh, setup.motion.at(times).position
    clearances = finest_clearance(mesh, positions)
    if rule := mesh.refinement:
        can_follow = (edge_clearance(mesh, positions) >= 0).all(axis=1, keepdims=True)
        clearances = np.where(can_follow, np.inf, clearances if rule.is_lazy else 0)
    return times, clearances


def _check_methods(problem: Problem) -> None:
    """What each method returns, before anything is built on it."""
    if np.ndim(masses := problem.masses()) != 1:
        raise InputError(f"masses() must be a list, such as [0.5], not {masses!r}.")
    for method, kind in {"mesh": MeshPlan, "frame": Frame, "boundaries": Boundaries}.items():
        if not isinstance(found := getattr(problem, method)(), kind):
            wanted = "self.nested(…)" if kind is MeshPlan else f"a bbh.{kind.__name__}"
            raise InputError(f"{method}() must return {wanted}, not {found!r}.")
    if not all(isinstance(entry, Quantity) for entry in problem.quantities.values()):
        raise InputError("Each entry of quantities must be a bbh.Quantity(label, unit).")
    frame, sides, motion = problem.frame(), problem.boundaries(), problem.motion()
    _require("sound_speed()", problem.sound_speed(), "above 0", lambda x: 0 < x < math.inf)
    _require("A Frame's omega, shear and wind", [frame.omega, frame.shear, *frame.wind])
    for name in ("damping_width", "damping_radius"):
        _require(name, getattr(sides, name), "0 or more", lambda x: x >= 0)
    if sides.has_zone:
        _require("damping_time", sides.damping_time, "above 0", lambda x: x > 0)
    _require("masses()", masses, "finite, 0 or more", lambda x: 0 <= x < math.inf)
    if isinstance(motion, KeplerOrbit):
        _require("mass_ratio", motion.mass_ratio, "0 or more", lambda x: 0 <= x < math.inf)
        _require("eccentricity", motion.eccentricity, "from 0 to under 1", lambda x: 0 <= x < 1)
        _require("sense", motion.sense, "1 or -1", lambda x: abs(x) == 1)
        _require("precession", motion.precession)
    if not hasattr(motion, "at"):
        raise InputError(f"motion() must return a SteadyMotion or a KeplerOrbit, not {motion!r}.")
    with np.errstate(all="ignore"):
        start = motion.at(np.zeros(1))
    _require("The positions and velocities of motion()", start[:2])
    if not len(masses) == start.position.shape[1] <= 2:
        raise InputError("masses() and motion() must give the same bodies, two at most.")


def _require(
    name: str, values: Any, wanted: str = "finite", test: Callable[[float], bool] = math.isfinite
) -> None:
    numbers = np.ravel(values).tolist()
    if not all(isinstance(number, Real) and test(float(number)) for number in numbers):
        shown = numbers[0] if len(numbers) == 1 else numbers
        raise InputError(f"{name} must be {wanted}, not {shown!r}.")
