"""From a scene's problem to the plain numbers that the solver takes."""

from dataclasses import replace

from bbh.scenes.keys import KeyProblem, Value
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.problems import user_errors
from bbh.scenes.refinement import adapted, edge_clearance, with_refinement
from bbh.scenes.scales import Scales
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Numerics, Setup
from bbh.scenes.sinks import extra_levels, sink_reach


def build_setup(scene: Scene, mesh: MeshPlan | None = None) -> Setup:
    """A resume passes the run's stored `mesh`, which then need not be what is planned today."""
    problem = scene.problem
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
            far=problem.far,
            known_scales=scales if problem.is_normalised else None,
            units=problem.units,
            zooms=problem.zooms(),
        )
    if bodies and scene.sink.kind != "absorbing":
        sink = scene.sink
        setup = replace(setup, sink_kind=sink.kind, sink_rate=sink.rate, sink_profile=sink.profile)
    return setup if mesh else replace(setup, mesh=_first_mesh(scene, setup))


def _first_mesh(scene: Scene, setup: Setup) -> MeshPlan:
    """A user's levels follow live bodies always, and others once they leave the finest."""
    mesh, is_moving = setup.mesh, setup.live or setup.motion.top_speed
    if setup.bodies and is_moving and not (mesh.refinement or scene.problem.is_normalised):
        mesh = with_refinement(mesh, sink_reach(scene, setup.bodies), is_lazy=not setup.live)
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
        values["sink.eval_radii"] = setup.bodies[0].eval_radii
        values["sink.softening"] = softening if len(set(softening)) > 1 else softening[0]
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
