"""Warnings about a scene that can run: settings that have no effect, and doubtful ones."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import permutations, product
from types import SimpleNamespace

import numpy as np

from bbh.scenes.build import build_setup
from bbh.scenes.checks import edge_clearances, is_built_in, mass_mismatch
from bbh.scenes.hooks import SETUP_HOOKS, attributes_read, overrides, unknown_members
from bbh.scenes.keys import normalise_key
from bbh.scenes.physical import disc_mass
from bbh.scenes.problem import FORCE_PARTS, GAS_QUANTITIES, Curves, Problem
from bbh.scenes.schema import Scene
from bbh.scenes.settings import HEIGHT_KEYS, LIVE_KEYS, SHARED_KEYS, SINK_KEYS, dotted
from bbh.scenes.setup import Default, Setup, fields_at
from bbh.scenes.sinks import sink_reach
from bbh.scenes.timetable import orbit_time
from bbh.scenes.validity import heavy_gas
from bbh.scenes.values import toml_value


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
    found += heavy_gas(scene)
    if not is_built_in(scene):
        found += [*unknown_members(scene.problem), *_unused_methods(scene.problem, setup)]
        found += [*_unused_results(scene.problem), *_orbit_warnings(scene, setup)]
    return found


def roche_radius(mass_ratio: float) -> float:
    """Eggleton (1983), over the separation, for a body of `mass_ratio` times its companion."""
    root = mass_ratio ** (1 / 3)
    return float(0.49 * root**2 / (0.6 * root**2 + math.log1p(root)))


def roche_warnings(scene: Scene) -> Iterator[str]:
    """One for each body that outgrows its lobe at pericentre, where the lobe is smallest."""
    bodies = scene.problem.bodies
    if not (orbit := scene.problem.orbit) or not all(body.mass for body in bodies):
        return
    for index, (body, other) in enumerate(zip(bodies, bodies[::-1], strict=True), 1):
        lobe = orbit.pericentre * roche_radius(body.mass / other.mass)
        wider = f"is wider than its Roche lobe ({lobe:.3g})"
        if body.sink_radius > lobe:
            yield (
                f"The sink of body {index} ({body.sink_radius:.3g}) {wider}, so it takes gas "
                "that the body does not hold. Lower sink.radius; [r1, r2] gives each its own."
            )
        elif (ring := max(body.eval_radii)) > lobe and scene.sink.kind == "absorbing":
            yield (
                f"A ring of body {index} ({ring:.3g}) {wider}, so it counts gas that the body "
                "does not hold. Lower sink.eval_radii or sink.radius, or raise the resolution."
            )


def _unused_keys(scene: Scene, setup: Setup) -> Iterator[str]:
    defaults = {} if is_built_in(scene) else scene.problem.defaults
    declared = [normalise_key(name) for name, _ in dotted(defaults)]
    reasons = {name: reason for reason, names in _inactive_keys(scene, setup) for name in names}
    for section, leaf in attributes_read(scene.problem):  # it may act through the user's code
        reasons.pop(f"{section}.{leaf}", None)
    reasons |= dict.fromkeys(_unread_keys(scene), "the problem's code does not read it")
    for name, reason in reasons.items():
        value = scene.value(name)
        if name in scene.keys and (value != scene.keys[name].default or name in declared):
            yield f"{name} = {toml_value(value)} has no effect, because {reason}."


def _inactive_keys(scene: Scene, setup: Setup) -> Iterator[tuple[str, list[str]]]:
    """Reasons, each with the keys that it keeps from acting."""
    if "isothermal" in scene.gas.eos:
        yield f"gas.eos is {scene.gas.eos}", ["gas.gamma", "gas.cooling_time"]
    if scene.dimensions == 2 and scene.shared_value(HEIGHT_KEYS[1]) != "auto":
        yield "mesh.dimensions is 2", ["mesh.height"]
    if not setup.bodies:  # sink.radius still sets the mesh
        yield "masses() gives no bodies", [k.name for k in SINK_KEYS[1:] if k.section == "sink"]
    elif setup.sink_kind == "absorbing":
        yield "sink.kind is absorbing", ["sink.rate", "sink.profile"]
    if setup.live:
        yield "the bodies are live", ["output.map_orbits"]
        if setup.live.release >= scene.time.end:
            yield "binary.release is not before time.end", ["binary.live"]
        if len(setup.bodies) == 1:
            yield "there is one body", ["binary.collision"]
    elif not setup.bodies:
        yield "masses() gives no bodies", [key.name for key in LIVE_KEYS]
    elif "binary.live" in scene.keys:
        weight = ["disc.mass"] * (is_built_in(scene) and not disc_mass(scene))
        yield "binary.live is false", [*(key.name for key in LIVE_KEYS[1:]), *weight]
    if not _is_damped(setup):
        width = ["boundary.damping_width"] * bool(scene.value("boundary.damping_width"))
        yield "no cell is damped", ["boundary.damping_time", "boundary.far_flow", *width]
    if scene.value("mesh.layout") == "fixed" and scene.value("mesh.reach"):
        yield "mesh.layout is fixed", ["mesh.reach"]
    for zero, other in permutations(("output.frames_per_orbit", "output.frame_orbits")):
        if scene.value(other) and not scene.value(zero):
            yield f"{zero} is 0", [other]
    frames = scene.output.frames_per_orbit * scene.time.end / orbit_time(scene)
    if 0 < frames < 1 and not is_built_in(scene):
        yield "no frame falls within the run", ["output.frames_per_orbit"]


def _unread_keys(scene: Scene) -> list[str]:
    """The problem's own keys that a trial of all its methods does not read."""
    shared = {key.name for key in (*SHARED_KEYS, *SINK_KEYS)}
    own = [key for key in scene.problem.keys if key.name not in shared]
    if not own or scene.problem.is_normalised:
        return []
    # Other methods may take another branch later in the run, so all that they name counts as read.
    read = {name for _, name in attributes_read(scene.problem, skip=SETUP_HOOKS)}

    class Watched(SimpleNamespace):
        def __getattribute__(self, leaf: str) -> object:
            read.add(leaf)
            return super().__getattribute__(leaf)

    def value(name: str) -> object:
        read.add(name.rpartition(".")[2])
        return scene.value(name)

    trial, sections = (
        replace(scene),
        {key.section for key in scene.keys.values()} - {"", *dir(Scene)},
    )
    vars(trial).update(
        {name: Watched(**vars(getattr(scene, name))) for name in sections}, value=value
    )
    with np.errstate(all="ignore"):
        setup = build_setup(trial)
        for centres, name in product(setup.centres_at_start(), ("initial", "far")):
            fields_at(getattr(setup, name), *centres)
        trial.problem.measure(trial.problem.initial_cells())
    list(_unused_results(trial.problem))
    if read & {"__dict__", "value"}:  # then any key may be read
        return []
    return sorted(key.name for key in own if not read & {key.leaf, f"{key.leaf}_"})


def _is_damped(setup: Setup) -> bool:
    mesh = setup.mesh
    corners = mesh.origin + np.outer([0, 1], mesh.size) + np.outer([0.5, -0.5], [mesh.root_spacing])
    return bool(setup.damping_rate(*np.meshgrid(*corners.T)).any())


def _unused_pressure(scene: Scene, setup: Setup) -> Iterator[str]:
    """The temperature of isothermal gas is fixed, whatever pressure a flow gives it."""
    problem = scene.problem
    is_as_built = is_built_in(scene) and setup.initial == problem.initial
    if is_as_built or "isothermal" not in scene.gas.eos:
        return
    centres = setup.mesh.cell_centres(0, (0, 0))
    temperature, source = setup.gas.sound_speed**2, "sound_speed()"
    flows = {"initial": setup.initial or setup.wind}
    if not setup.gas.isothermal:
        density, *_, pressure = fields_at(problem.initial, *centres)
        temperature, source = pressure / density, "gas.mach"
    elif overrides(problem, "far"):
        flows["far"] = setup.far or setup.wind
    for name, flow in flows.items():
        density, *_, pressure = fields_at(flow, *centres)
        if not np.allclose(pressure, temperature * density, rtol=1e-3, atol=0):
            yield (
                f"The pressure from {name}() has no effect, because gas.eos is {scene.gas.eos}: "
                f"P = c_s² Σ, with c_s from {source}. Make them agree, or use adiabatic gas."
            )


def _unused_methods(problem: Problem, setup: Setup) -> Iterator[str]:
    frame, sides, read = problem.frame(), problem.boundaries(), attributes_read(problem)
    is_damped = _is_damped(setup)
    if not is_damped and (sides.has_zone or not isinstance(sides.damping_time, Default)):
        yield (
            "The damping in boundaries() has no effect, because no cell is in the damping zone. "
            "Give a damping_width, as a fraction of the box's half-width."
        )
    if sides.damping_width > 1:
        yield "damping_width is a fraction of the box's half-width, so all of the gas is damped."
    if frame.shear and not frame.omega:
        yield "The shear in frame() has no effect, because its omega is 0."
    top = [sides.top] * (setup.mesh.dimensions == 3)
    is_called = ("self", "far") in read or problem.far == problem.initial
    needs_far = is_called or is_damped or "inflow" in (*sides.x, *sides.y, *top) or setup.sources
    if overrides(problem, "far") and not needs_far:
        yield "far() has no effect, because there is no inflow side, damping zone or cooling."

    centres = setup.mesh.cell_centres(0, (0, 0))
    flows = np.array([fields_at(getattr(setup, name), *centres) for name in ("initial", "far")])
    density, vx, vy, *_, pressure = flows.swapaxes(0, 1)
    pairs = zip((vx, vy), frame.wind, strict=True)
    if not frame.omega and any(wind and not (wind * v > 0).any() for v, wind in pairs):
        yield "The wind in frame() has no effect, because initial() does not include it."
    ratio = np.sqrt(setup.gas.gamma * pressure / density) / setup.gas.sound_speed
    is_unused = overrides(problem, "sound_speed") and ("self", "sound_speed") not in read
    if is_unused and not setup.gas.isothermal and (ratio.min() > 2 or ratio.max() < 0.5):
        yield "sound_speed() does not set the temperature, because initial() gives the pressure."
    asked, height = problem._nested_height or 0, setup.mesh.size[1]
    if "periodic" in sides.y and 0 < asked < height * (1 - 1e-6) and np.ptp(flows, axis=-2).any():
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
        if (returned := problem.curves(dict(measured))) is None:
            yield "curves() must return a dictionary of arrays, or the results cannot be found."
        curves = {"t", *returned}
        used = {x for name, q in problem.results.items() for x in (q.curve or name, q.per or "t")}
        for name in sorted(used - curves):
            yield f"The results need a curve {name!r}, which neither measure() nor curves() gives."
        for name in sorted(curves - used - {*measured, *Problem.curves(problem, measured)}):
            yield f"The curve {name!r} is not reported, because quantities has no entry for it."


def _orbit_warnings(scene: Scene, setup: Setup) -> Iterator[str]:
    yield from mass_mismatch(setup, 1e-4)
    if (orbit := scene.problem.orbit) and setup.frame.omega and not orbit.precession:
        yield (
            "The KeplerOrbit ignores the frame's rotation, and so is not Keplerian in inertial "
            f"space. Give it precession={-setup.frame.omega:g}."
        )


def ring_warnings(scene: Scene, setup: Setup, start: float, end: float) -> Iterator[str]:
    """The built-in problems plan their meshes round the rings."""
    if is_built_in(scene) or not setup.bodies or scene.dimensions == 3:
        return
    if edge_clearances(setup, start, end)[1].min() < sink_reach(scene, setup.bodies):
        yield (
            "A body's rings reach beyond the finest level, so only the conserved results hold. "
            "Widen the box, or nest fewer levels."
        )
