"""From a scene's problem to the plain numbers that the solver takes."""

from dataclasses import replace

from bbh.scenes.heights import auto_height, extruded
from bbh.scenes.keys import KeyProblem, Value
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.problem import Problem
from bbh.scenes.problems import user_errors
from bbh.scenes.problems.binary import Binary
from bbh.scenes.refinement import adapted, edge_clearance, with_refinement
from bbh.scenes.scales import Scales
from bbh.scenes.schema import Scene
from bbh.scenes.settings import HEIGHT_KEYS
from bbh.scenes.setup import Numerics, Setup
from bbh.scenes.sinks import extra_levels, sink_reach


def build_setup(scene: Scene, mesh: MeshPlan | None = None) -> Setup:
    """A resume passes the run's stored `mesh`, which then need not be what is planned today."""
    problem = scene.problem
    _check_dimensions(scene)
    with user_errors(type(problem).__name__):
        gas, boundaries, bodies = problem.gas(), problem.boundaries(), problem.bodies
        scales = Scales(1.0, gas.sound_speed, gas.sound_speed, 1.0)
        setup = Setup(
            mesh=mesh or problem.mesh(),
            gas=gas,
            frame=problem.frame(),
            boundaries=boundaries,
            numerics=_numerics(scene),
            bodies=bodies,
            motion=problem.motion(),
            live=problem.live_bodies(),
            seed=scene.numerics.seed,
            sources=tuple(problem.sources().items()),
            initial=problem.initial,
            far=problem.initial if type(problem).far is Problem.far else problem.far,
            known_scales=scales if problem.is_normalised else None,
            units=problem.units,
            zooms=problem.zooms(),
            relaxation=problem.relaxation if isinstance(problem, Binary) else 0.0,
        )
    if bodies and scene.sink.kind != "absorbing":
        sink = scene.sink
        setup = replace(setup, sink_kind=sink.kind, sink_rate=sink.rate, sink_profile=sink.profile)
    return setup if mesh else replace(setup, mesh=_first_mesh(scene, setup))


def _check_dimensions(scene: Scene) -> None:
    """Refuses in 3D what exists only in 2D."""
    if scene.dimensions == 2:
        return
    if not scene.problem.has_3d:
        raise KeyProblem(
            "mesh.dimensions",
            f"A {scene.kind} scene is 2D only. Leave mesh.dimensions out, or start from a binary, "
            "an encounter or a problem of your own.",
        )
    flat_only = {
        "numerics.riemann": (scene.numerics.riemann == "roe", "Roe's solver is", '"hllc"'),
        "numerics.integrator": (scene.numerics.integrator == "vl2", "Van Leer's step is", '"auto"'),
        "sink.eval_radii": (
            scene.value("sink.eval_radii") not in ("auto", None),
            "The rings of the paper's estimator are",
            '"auto"',
        ),
        "mesh.layout": (
            scene.problem.is_normalised and scene.value("mesh.layout") == "fixed",
            "The paper's fixed levels are",
            '"following"',
        ),
    }
    for name, (is_given, what, instead) in flat_only.items():
        if is_given:
            raise KeyProblem(
                name, f"{what} 2D only. Give {name} = {instead}, or mesh.dimensions = 2."
            )


def _first_mesh(scene: Scene, setup: Setup) -> MeshPlan:
    """A user's levels follow live bodies always, and others once they leave the finest."""
    mesh, is_moving = setup.mesh, setup.live or setup.motion.top_speed
    if setup.bodies and is_moving and not (mesh.refinement or scene.problem.is_normalised):
        mesh = with_refinement(mesh, sink_reach(scene, setup.bodies), is_lazy=not setup.live)
    if scene.dimensions > mesh.dimensions:
        height = auto_height(setup) if (h := scene.shared_value(HEIGHT_KEYS[1])) == "auto" else h
        reach = sink_reach(scene, setup.bodies) if setup.bodies else 0.0
        mesh = extruded(replace(setup, mesh=mesh), height, reach)
    if mesh.refinement is None or mesh.refinement.is_lazy:
        return mesh
    start = setup.bodies_at(0.0)
    if edge_clearance(mesh, start.position).min() < 0:
        x, y = start.position[edge_clearance(mesh, start.position).argmin()]
        raise KeyProblem(
            "mesh.box",
            f"A body starts at ({x:.3g}, {y:.3g}), too near the edge of the box for the levels "
            "to follow it. Widen the box, or raise mesh.cells_per_a.",
        )
    if setup.live and not start.mass.all():
        raise KeyProblem("binary.live", "A live body needs a mass above 0. Change masses().")
    return adapted(mesh, start.mass, start.position[None], setup.damping_rate)


def resolve(scene: Scene) -> Scene:
    """The scene with every "auto" replaced by its value."""
    setup = build_setup(scene)
    values: dict[str, Value] = {"numerics.integrator": setup.numerics.integrator}
    if softening := tuple(body.softening for body in setup.bodies):
        if scene.dimensions == 2:
            values["sink.eval_radii"] = setup.bodies[0].eval_radii
        values["sink.softening"] = softening if len(set(softening)) > 1 else softening[0]
    if scene.dimensions == 3 and scene.shared_value(HEIGHT_KEYS[1]) == "auto":
        values["mesh.height"] = round(setup.mesh.height, 12)
    if "mesh.extra_levels" in scene.keys:
        values["mesh.extra_levels"] = extra_levels(scene)
    return scene.replaced(values | scene.problem.resolved())


def _numerics(scene: Scene) -> Numerics:
    keys = scene.numerics
    integrator = Numerics.integrator if keys.integrator == "auto" else keys.integrator
    numerics = Numerics(keys.reconstruction, keys.riemann, keys.cfl, integrator).consistent()
    if keys.integrator not in ("auto", numerics.integrator):
        raise KeyProblem(
            "numerics.integrator",
            'numerics.integrator = "split" does not take Roe\'s solver. Give "auto".',
        )
    return numerics
