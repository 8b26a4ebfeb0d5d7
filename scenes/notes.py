"""Warnings about a scene that can run: settings that have no effect, and doubtful ones."""

import dis
import inspect
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from itertools import pairwise
from types import CodeType

import numpy as np

from bbh.scenes.build import build_setup
from bbh.scenes.checks import edge_clearances, is_built_in, mass_message, mass_mismatch
from bbh.scenes.problem import FORCE_PARTS, GAS_QUANTITIES, Curves, Problem
from bbh.scenes.schema import Scene
from bbh.scenes.settings import dotted
from bbh.scenes.setup import Boundaries, Default, Frame, Setup, fields_at
from bbh.scenes.sinks import sink_reach
from bbh.scenes.values import nearest, toml_value

HOOKS = (
    *("keys", "defaults", "finest_cells", "units", "quantities", "mesh", "sound_speed", "frame"),
    *("boundaries", "masses", "motion", "initial", "far", "measure", "curves", "zooms"),
)
SYNONYMS = {
    **{field.name: "frame" for field in fields(Frame)},
    **{field.name: "boundaries" for field in fields(Boundaries)[2:]},
    **dict.fromkeys(("bc", "bcs", "boundary_conditions", "damping", "sides"), "boundaries"),
    **dict.fromkeys(("init", "ic", "setup", "density", "pressure", "velocity"), "initial"),
    **dict.fromkeys(("inflow", "ambient", "background"), "far"),
    **dict.fromkeys(("gravity", "potential", "sinks"), "masses"),
    **dict.fromkeys(("positions", "velocities"), "motion"),
    **dict.fromkeys(("diagnostics", "history", "observe"), "measure"),
    **dict.fromkeys(("parameters", "params"), "keys"),
    **{"cs": "sound_speed", "grid": "mesh", "levels": "mesh", "settings": "defaults"},
    **dict.fromkeys(("source", "source_terms", "forces", "acceleration", "heating"), ""),
}
"""What other codes call a hook. bbh has none for the last of them."""


def scene_warnings(scene: Scene, setup: Setup | None = None) -> list[str]:
    """For a run to `time.end`. One that exists already passes its stored `setup`."""
    setup = setup or build_setup(scene)
    return [*_at_start(scene, setup), *ring_warnings(scene, setup, 0, scene.time.end)]


def simulation_warnings(scene: Scene, setup: Setup) -> Iterator[str]:
    yield from _at_start(scene, setup)
    if scene.value("time.until_error"):
        yield "time.until_error has no effect on a Simulation, which advances to the time given."


def _at_start(scene: Scene, setup: Setup) -> list[str]:
    found = [*roche_warnings(scene), *_unused_keys(scene, setup), *_unused_pressure(scene, setup)]
    if not is_built_in(scene):
        found += [*_unknown_members(scene), *_unused_methods(scene.problem, setup)]
        found += [*_unused_results(scene.problem), *_doubtful_orbit(scene, setup)]
    return found


def roche_radius(mass_ratio: float) -> float:
    """Eggleton (1983), over the separation, for a body of `mass_ratio` times its companion."""
    root = mass_ratio ** (1 / 3)
    return float(0.49 * root**2 / (0.6 * root**2 + math.log1p(root)))


def roche_warnings(scene: Scene) -> list[str]:
    """One for each body that outgrows its lobe at pericentre, where the lobe is smallest."""
    found, bodies = [], scene.problem.bodies
    if not (orbit := scene.problem.orbit) or not all(body.mass for body in bodies):
        return []
    for index, (body, other) in enumerate(zip(bodies, bodies[::-1], strict=True), 1):
        lobe = orbit.pericentre * roche_radius(body.mass / other.mass)
        wider = f"is wider than its Roche lobe ({lobe:.3g})"
        if body.sink_radius > lobe:
            found.append(
                f"The sink of body {index} ({body.sink_radius:.3g}) {wider}, so it takes gas "
                "that the body does not hold. Lower sink.radius; [r1, r2] gives each its own."
            )
        elif (ring := max(body.eval_radii)) > lobe and scene.sink.kind == "absorbing":
            found.append(
                f"A ring of body {index} ({ring:.3g}) {wider}, so it counts gas that the body "
                "does not hold. Lower sink.eval_radii or sink.radius, or raise the resolution."
            )
    return found


def _unused_keys(scene: Scene, setup: Setup) -> Iterator[str]:
    output, is_undamped = scene.output, not _is_damped(setup)
    sink_keys = [name for name in scene.keys if name.startswith("sink.") and name != "sink.radius"]
    cases = [
        (
            "isothermal" in scene.gas.eos,
            ["gas.gamma", "gas.cooling_time"],
            f"gas.eos is {scene.gas.eos}",
        ),
        (not setup.bodies, sink_keys, "masses() gives no bodies"),
        (
            setup.bodies and setup.sink_kind == "absorbing",
            ["sink.rate", "sink.profile"],
            "sink.kind is absorbing",
        ),
        (
            is_undamped,
            ["boundary.damping_time", "boundary.far_flow"],
            "no cell is in the damping zone",
        ),
        (
            is_undamped and scene.value("boundary.damping_width"),
            ["boundary.damping_width"],
            "it is narrower than a cell",
        ),
        (
            scene.value("mesh.layout") == "fixed" and scene.mesh.reach,
            ["mesh.reach"],
            "mesh.layout is fixed",
        ),
        (
            output.frame_orbits and not output.frames_per_orbit,
            ["output.frame_orbits"],
            "output.frames_per_orbit is 0",
        ),
        (
            output.frames_per_orbit and not output.frame_orbits,
            ["output.frames_per_orbit"],
            "output.frame_orbits is 0",
        ),
    ]
    declared = () if is_built_in(scene) else dict(dotted(scene.problem.defaults))
    for applies, names, reason in cases:
        for name in (name for name in names if applies and name in scene.keys):
            if (value := scene.value(name)) != scene.keys[name].default or name in declared:
                yield f"{name} = {toml_value(value)} has no effect, because {reason}."


def _is_damped(setup: Setup) -> bool:
    mesh = setup.mesh
    corners = mesh.origin + np.outer([0, 1], mesh.size) + np.outer([0.5, -0.5], [mesh.root_spacing])
    return bool(setup.damping_rate(*np.meshgrid(*corners.T)).any())


def _unused_pressure(scene: Scene, setup: Setup) -> Iterator[str]:
    """The temperature of isothermal gas is fixed, whatever pressure a flow gives it."""
    problem = scene.problem
    if "isothermal" not in scene.gas.eos or (
        is_built_in(scene) and setup.initial == problem.initial
    ):
        return
    x, y = setup.mesh.cell_centres(0, (0, 0))
    temperature, source = setup.gas.sound_speed**2, "sound_speed()"
    flows = {"initial": setup.initial, "far": setup.far if _overrides(problem, "far") else None}
    if not setup.gas.isothermal:
        density, _, _, pressure = fields_at(problem.initial, x, y)
        temperature, source, flows["far"] = pressure / density, "gas.mach", None
    for name, flow in flows.items():
        density, _, _, pressure = fields_at(flow or setup.wind, x, y)
        if flow and not np.allclose(pressure, temperature * density, rtol=1e-3, atol=0):
            yield (
                f"The pressure from {name}() has no effect, because gas.eos is {scene.gas.eos}: "
                f"P = c_s² Σ, with c_s from {source}. Make them agree, or use adiabatic gas."
            )


def _overrides(problem: Problem, hook: str) -> bool:
    return any(hook in vars(code) for code in _users_classes(problem))


def _users_classes(problem: Problem) -> list[type]:
    return [code for code in type(problem).__mro__[:-1] if not code.__module__.startswith("bbh.")]


def _names_read(problem: Problem) -> set[str]:
    """The attributes of itself that the user's code reads."""
    classes = _users_classes(problem)
    selves = {"self", "cls", *(code.__name__ for code in classes)}

    def read_by(code: object) -> Iterator[str]:
        if isinstance(code, CodeType):
            for owner, load in pairwise(dis.get_instructions(code)):
                # Python 3.13 loads two variables with one instruction.
                variable = (
                    owner.argval[-1]
                    if isinstance(owner.argval, tuple) and owner.argval
                    else owner.argval
                )
                if load.opname in ("LOAD_ATTR", "LOAD_METHOD") and str(variable) in selves:
                    yield load.argval
            for inner in code.co_consts:
                yield from read_by(inner)

    members = (member for code in classes for member in vars(code).values())
    functions = (getattr(m, "fget", None) or getattr(m, "func", m) for m in members)
    return {n for f in functions for n in read_by(getattr(inspect.unwrap(f), "__code__", None))}


def _unknown_members(scene: Scene) -> Iterator[str]:
    """Those that nothing reads, and whose names suggest that they were meant for bbh."""
    problem = scene.problem
    used = {*dir(Problem), *_names_read(problem)}
    meanings = {hook: hook for hook in HOOKS} | SYNONYMS
    meanings = {word: hook for word, hook in meanings.items() if not _overrides(problem, hook)}
    keys = {key.leaf: name for name, key in scene.keys.items() if key.section}
    keys |= {name.replace(".", "_"): name for name in keys.values()} | {
        "cooling": keys["cooling_time"]
    }
    for code in _users_classes(problem):
        for name, member in vars(code).items():
            if name in used or name.startswith("_") or name.isupper():
                continue
            unused = f"{code.__name__}.{name} has no effect, because bbh does not know that name."
            close = (nearest(part, meanings, 0.75) for part in (name, *name.split("_")))
            if name in keys and not callable(member):
                if not np.array_equal(member, scene.value(keys[name])):
                    yield f'{unused} Set the key with defaults = {{"{keys[name]}": …}}.'
            elif word := next(filter(None, close), None):
                yield unused + f" Did you mean {meanings[word]}?" * bool(meanings[word])
            elif name in keys:
                yield f"{unused} Did you mean the key {keys[name]}?"


def _unused_methods(problem: Problem, setup: Setup) -> Iterator[str]:
    frame, sides, read = problem.frame(), problem.boundaries(), _names_read(problem)
    is_damped = _is_damped(setup)
    has_zone = sides.damping_width or sides.damping_radius < math.inf
    if not is_damped and (has_zone or not isinstance(sides.damping_time, Default)):
        yield (
            "The damping in boundaries() has no effect, because no cell is in the damping zone. "
            "Give a damping_width, as a fraction of the box's half-width."
        )
    if sides.damping_width > 1:
        yield "damping_width is a fraction of the box's half-width, so all of the gas is damped."
    if frame.shear and not frame.omega:
        yield "The shear in frame() has no effect, because its omega is 0."
    needs_far = is_damped or "inflow" in (*sides.x, *sides.y) or setup.sources or "far" in read
    if _overrides(problem, "far") and not needs_far:
        yield "far() has no effect, because there is no inflow side, damping zone or cooling."

    x, y = setup.mesh.cell_centres(0, (0, 0))
    flows = np.array([fields_at(flow, x, y) for flow in (problem.initial, problem.far)])
    density, vx, vy, pressure = flows.swapaxes(0, 1)
    pairs = zip((vx, vy), frame.wind, strict=True)
    if not frame.omega and any(wind and not (wind * v > 0).any() for v, wind in pairs):
        yield "The wind in frame() has no effect, because initial() does not include it."
    ratio = np.sqrt(setup.gas.gamma * pressure / density) / setup.gas.sound_speed
    is_unused = _overrides(problem, "sound_speed") and "sound_speed" not in read
    if is_unused and not setup.gas.isothermal and (ratio.min() > 2 or ratio.max() < 0.5):
        yield "sound_speed() does not set the temperature, because initial() gives the pressure."
    asked, height = problem._nested_height or 0, setup.mesh.size[1]
    if "periodic" in sides.y and 0 < asked < height * (1 - 1e-6) and np.ptp(flows, axis=2).any():
        yield (
            f"The period in y is {height:.6g}, not the height of {asked:g} given to nested(), "
            f"because it must be a multiple of four root cells ({4 * setup.mesh.root_spacing:.6g})."
        )


def _unused_results(problem: Problem) -> Iterator[str]:
    """`measure` and `curves` are tried on the starting flow and on rows of ones."""
    rows, bodies = np.arange(1.0, 9.0), np.ones((8, len(problem.bodies)))
    measured: Curves = dict.fromkeys(("t", *problem.measured), rows)
    if problem.bodies:
        measured |= dict.fromkeys(("mdot", "mdot_removed", "spin_torque"), bodies)
        measured |= {f"force_{part}": np.dstack([bodies, bodies]) for part in FORCE_PARTS}
        measured["mdot_over_r"] = rows
    with suppress(Exception), np.errstate(all="ignore"):  # it may need real data
        if not problem.bodies:
            for name in GAS_QUANTITIES.keys() & problem.measure(problem.initial_cells()):
                yield f"bbh measures {name} itself, in place of measure()'s. Choose another name."
        curves = {"t", *problem.curves(dict(measured))}
        used = {x for name, q in problem.results.items() for x in (q.curve or name, q.per or "t")}
        for name in sorted(used - curves):
            yield f"The results need a curve {name!r}, which neither measure() nor curves() gives."
        for name in sorted(curves - used - {*measured, *Problem.curves(problem, measured)}):
            yield f"The curve {name!r} is not reported, because quantities has no entry for it."


def _doubtful_orbit(scene: Scene, setup: Setup) -> Iterator[str]:
    if mass_mismatch(setup) > 1e-4:
        yield mass_message(setup)
    if (orbit := scene.problem.orbit) and setup.frame.omega and not orbit.precession:
        yield (
            "The KeplerOrbit ignores the frame's rotation, and so is not Keplerian in inertial "
            f"space. Give it precession={-setup.frame.omega:g}."
        )


def ring_warnings(scene: Scene, setup: Setup, start: float, end: float) -> Iterator[str]:
    """The built-in problems plan their meshes round the rings."""
    if is_built_in(scene) or not setup.bodies:
        return
    if edge_clearances(setup, start, end)[1].min() < sink_reach(scene, setup.bodies):
        yield (
            "A body's rings reach beyond the finest level, so only the conserved results hold. "
            "Widen the box, or nest fewer levels."
        )
