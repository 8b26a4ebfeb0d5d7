"""From a scene's problem to the plain numbers that the solver takes."""

from dataclasses import replace

from bbh.scenes.keys import KeyProblem, Value
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.problems import user_errors
from bbh.scenes.scales import Scales
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Gas, Numerics, Setup
from bbh.scenes.sinks import extra_levels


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
            numerics=_numerics(scene, gas),
            bodies=bodies,
            motion=problem.motion(),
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
    return setup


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


def _numerics(scene: Scene, gas: Gas) -> Numerics:
    keys = scene.numerics
    integrator = Numerics.integrator if keys.integrator == "auto" else keys.integrator
    numerics = Numerics(keys.reconstruction, keys.riemann, keys.cfl, integrator).suited_to(gas)
    if keys.integrator not in ("auto", numerics.integrator):
        raise KeyProblem(
            "numerics.integrator",
            'numerics.integrator = "split" takes neither viscosity nor Roe\'s solver. Give "auto".',
        )
    return numerics
