"""What follows from a scene: speeds, periods, the mesh and the cost, as data and as `bbh show`."""

from bbh.scenes.build import build_setup
from bbh.scenes.cost import cell_steps, frames_bytes, memory_bytes
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.orbit import binary_orbit
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Setup
from bbh.scenes.timetable import timetable
from bbh.scenes.writing import scene_toml


def show_scene(scene: Scene, rate: float | None = None) -> str:
    """Valid TOML, with the derived values in comments."""
    derived = derived_values(scene, rate)
    width = max(map(len, derived))
    comments = "".join(f"# {label:<{width}}  {text}\n" for label, text in derived.items())
    return f"{scene_toml(scene)}\n{comments}"


def derived_values(scene: Scene, rate: float | None = None) -> dict[str, str]:
    """Labels and their values. `rate` is this machine's, in cell-steps a second."""
    setup, times = build_setup(scene), timetable(scene)
    mesh, steps = setup.mesh, cell_steps(setup, scene.time.end)
    spanned = min(body.sink_radius for body in setup.bodies) / mesh.finest_spacing
    frames = len(times.frames)
    return {
        **(_binary_values(scene, setup) if scene.is_binary else _wind_values(setup)),
        "Domain": " × ".join(f"{n * mesh.root_spacing:.5g}" for n in mesh.patches[0].shape),
        "Mesh": f"{mesh.cells:,} cells on {mesh.levels} levels",
        "Levels": _levels(mesh),
        "Finest cell": f"{mesh.finest_spacing:.4g}; r_s spans {spanned:.3g}",
        "Memory": f"about {_size(memory_bytes(setup))}",
        "Frames": f"{frames}, {_size(frames_bytes(setup, frames))} of disk" if frames else "none",
        "Cost": f"about {steps:.2g} cell-steps",
        **({"Run time": f"about {_duration(steps / rate)}"} if rate else {}),
    }


def alpha(setup: Setup) -> float:
    """Shakura and Sunyaev's α for the gas's viscosity: ν = α c_s H, with H = c_s / Ω_K."""
    return setup.gas.viscosity * setup.frame.omega / setup.gas.sound_speed**2


def _binary_values(scene: Scene, setup: Setup) -> dict[str, str]:
    orbit, frame, sound_speed = binary_orbit(scene), setup.frame, setup.gas.sound_speed
    values = {
        "Sound speed": f"{sound_speed:.3g} v_b",
        "Shear across a_b": f"{frame.shear * frame.omega:.3g} v_b",
        "Headwind": f"{0.0 - frame.wind[1]:.3g} v_b",
        "Scale height": f"{sound_speed / frame.omega:.3g} a_b",
        "Ω_K": f"{frame.omega:.3g} Ω_b",
        "Ω′_b in the box": f"{orbit.apparent_frequency:.3g} Ω_b",
        "Period in the box": f"{orbit.apparent_period:.2f} / Ω_b",
        "Orbits": f"{scene.time.end / orbit.apparent_period:.1f}",
    }
    if setup.gas.viscosity:
        values["Viscosity"] = f"α = {alpha(setup):.3g}, ν = {setup.gas.viscosity:.3g} a_b² Ω_b"
    return values


def _wind_values(setup: Setup) -> dict[str, str]:
    return {
        "Units": "r_HL = c_s = 1",
        "Wind speed": f"{setup.frame.wind[0]:.3g}",
        "G m": f"{setup.bodies[0].mass:.3g}",
    }


def _levels(mesh: MeshPlan) -> str:
    sizes = []
    for patch in mesh.patches:
        nx, ny = patch.shape
        size = f"{nx}²" if nx == ny else f"{nx}×{ny}"
        if patch.follows != 1:
            sizes.append(size if patch.follows is None else f"2 × {size}")
    return ", ".join(sizes)


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{float(f'{count / 1e6:.2g}'):g} MB"


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{float(f'{seconds / length:.2g}'):g} {unit}"
    return f"{max(seconds, 1):.0f} s"
