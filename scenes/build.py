"""Each kind of scene as the general problem that the solver takes."""

import math

from bbh.scenes.keys import KeyProblem, Value
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.orbit import binary_orbit
from bbh.scenes.planner import plan_binary_mesh, plan_wind_mesh
from bbh.scenes.schema import KEYS, Scene
from bbh.scenes.setup import (
    Body,
    Boundaries,
    Frame,
    Gas,
    Motion,
    Numerics,
    Setup,
    SteadyMotion,
)
from bbh.scenes.sinks import extra_levels, make_bodies

SOUND_SPEEDS = (0.005, 50.0)
"""The range of c_s / v_b. Colder gas loses its pressure to rounding; hotter ignores the binary."""
MOST_DRIFTING_SHEAR = 1.75
"""The far flow's drift grows without bound as the shear nears 2."""


def build_setup(scene: Scene, mesh: MeshPlan | None = None) -> Setup:
    """A resume passes the run's stored `mesh`, which then need not be what is planned today."""
    return _binary_in_disc(scene, mesh) if scene.is_binary else _body_in_wind(scene, mesh)


def resolve(scene: Scene) -> Scene:
    """The scene with every "auto" replaced by its value."""
    setup = build_setup(scene)
    softening = tuple(body.softening for body in setup.bodies)
    values: dict[str, Value] = {
        "sink.eval_radii": setup.bodies[0].eval_radii,
        "sink.softening": softening if len(set(softening)) > 1 else softening[0],
        "mesh.extra_levels": extra_levels(scene),
        "numerics.integrator": setup.numerics.integrator,
    }
    if scene.is_binary and scene.mesh.box == "auto":
        values["mesh.box"] = round(-2 * setup.mesh.origin[0], 12)
    return scene.replaced(values)


def _binary_in_disc(scene: Scene, mesh: MeshPlan | None) -> Setup:
    """Li & Lai 2022, section 2.1, in units of a_b and Ω_b."""
    disc, orbit = scene.disc, binary_orbit(scene)
    sound_speed = disc.h * disc.q ** (-1 / 3) / math.sqrt(disc.lambda_)
    if not SOUND_SPEEDS[0] <= sound_speed <= SOUND_SPEEDS[1]:
        raise KeyProblem(
            "disc.h",
            f"disc.h, disc.q and disc.lambda give a sound speed of {sound_speed:.3g} v_b. Change "
            f"them so that h q^(-1/3) λ^(-1/2) is from {SOUND_SPEEDS[0]:g} to {SOUND_SPEEDS[1]:g}.",
        )
    if scene.boundary.far_flow == "drift" and disc.shear > MOST_DRIFTING_SHEAR:
        raise KeyProblem(
            "boundary.far_flow",
            f'The drift holds only up to disc.shear = {MOST_DRIFTING_SHEAR}. Give "wind".',
        )
    bodies, omega = make_bodies(scene, orbit.masses, orbit.pericentre), disc.lambda_**-1.5
    return _setup(
        scene,
        mesh or plan_binary_mesh(scene, orbit, _largest_ring(bodies), sound_speed / omega),
        sound_speed,
        Frame(omega, disc.shear, wind=(0.0, -disc.beta * disc.h * sound_speed)),
        Boundaries(
            damping_time=scene.boundary.damping_time,
            damping_width=scene.boundary.damping_width,
            far_flow=scene.boundary.far_flow,
        ),
        bodies,
        orbit,
    )


def _body_in_wind(scene: Scene, mesh: MeshPlan | None) -> Setup:
    """The paper's appendix on Bondi-Hoyle-Lyttleton accretion, with r_HL = c_s = 1."""
    mach = scene.wind.mach
    bodies = make_bodies(scene, (mach**2 / 2,), math.inf)
    return _setup(
        scene,
        mesh or plan_wind_mesh(scene, _largest_ring(bodies)),
        1.0,
        Frame(wind=(mach, 0.0)),
        Boundaries(x=("inflow", "open"), y=("periodic", "periodic")),
        bodies,
        SteadyMotion(starts=((0.0, 0.0),), velocities=((0.0, 0.0),)),
    )


def _setup(
    scene: Scene,
    mesh: MeshPlan,
    sound_speed: float,
    frame: Frame,
    boundaries: Boundaries,
    bodies: tuple[Body, ...],
    motion: Motion,
) -> Setup:
    viscosity = _viscosity(scene, sound_speed, frame)
    gas = Gas(scene.gas.gamma, sound_speed, scene.gas.eos == "isothermal", viscosity)
    numerics = _numerics(scene, gas)
    rate = 0.0 if scene.sink.kind == "absorbing" else scene.sink.rate
    return Setup(
        mesh,
        gas,
        frame,
        boundaries,
        numerics,
        bodies,
        motion,
        scene.sink.kind,
        rate,
        scene.numerics.seed,
    )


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


def _viscosity(scene: Scene, sound_speed: float, frame: Frame) -> float:
    alpha, limit = scene.gas.alpha, KEYS["gas.viscosity"].high
    if not alpha:
        return scene.gas.viscosity
    if scene.gas.viscosity:
        raise KeyProblem("gas.alpha", "Give gas.alpha or gas.viscosity, not both.")
    viscosity = alpha * sound_speed**2 / frame.omega
    if viscosity > limit:
        raise KeyProblem(
            "gas.alpha",
            f"gas.alpha = {alpha:g} gives this disc a viscosity of {viscosity:.3g} a_b² Ω_b, over "
            f"the limit of {limit:g}. Keep it under {alpha * limit / viscosity:.3g}.",
        )
    return viscosity


def _largest_ring(bodies: tuple[Body, ...]) -> float:
    return max(max(body.eval_radii) for body in bodies)
