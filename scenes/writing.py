"""A scene in words: the TOML that loads back to it, and what follows from it for `bbh show`."""

import math
import textwrap

from bbh.scenes.build import build_setup, resolve
from bbh.scenes.cost import cell_steps, memory, work
from bbh.scenes.errors import InputError
from bbh.scenes.keys import Value
from bbh.scenes.merged_sink import merged
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.physical import disc_values, is_idle
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import timetable
from bbh.scenes.validity import remarks
from bbh.scenes.values import toml_value

FRAME_BYTES_PER_CELL = 8


def scene_toml(scene: Scene) -> str:
    """Every key. Derived ones stay "auto", so that an edited copy derives them afresh."""
    resolved, derived = resolve(scene), _from_physical(scene)
    lines, table = [], ""
    for name, value in scene.values().items():
        section, _, leaf = name.rpartition(".")
        line = f"{leaf} = {toml_value(value)}"
        if section != table:
            lines += ["", f"[{section}]"]
            table = section
        if value == "auto" and resolved.value(name) != "auto":
            line += f"  # {toml_value(_short(resolved.value(name)))}"
        elif derived and name in derived:
            line = f"# {leaf} = {toml_value(derived[name])}, from [physical]"
        elif name == "mesh.cells_per_a":
            line += f"  # {scene.quality} quality"
        elif name == "time.average_from":
            lines += [f"# {note}" for note in timetable(scene).notes]
        lines.append(line)
    if physical := scene.physical_values():
        terms = [f"{key.partition('.')[2]} = {toml_value(text)}" for key, text in physical.items()]
        if derived is None:
            lines += ["", "# The disc's keys have displaced these:", *(f"#   {t}" for t in terms)]
        else:
            lines += ["", "[physical]", *terms]
    return "\n".join(lines) + "\n"


def _from_physical(scene: Scene) -> dict[str, Value] | None:
    """The disc keys that the physical terms give; None if a later setting has changed one."""
    try:
        derived = disc_values(scene, dict.fromkeys(scene.physical_values(), 0))
    except InputError:
        return None
    holds = (scene.value(name) == x or is_idle(scene, name) for name, x in derived.items())
    return derived if all(holds) else None


def _short(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_short, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value


def show_scene(scene: Scene, rate: float | None = None) -> str:
    """Valid TOML, with the derived values in comments."""
    derived = derived_values(scene, rate)
    width = max(map(len, derived))
    comments = "".join(f"# {label:<{width}}  {text}\n" for label, text in derived.items())
    for remark in remarks(scene):
        comments += "#\n" + "".join(f"# {line}\n" for line in textwrap.wrap(remark, 78))
    return f"{scene_toml(scene)}\n{comments}"


def derived_values(scene: Scene, rate: float | None = None) -> dict[str, str]:
    """Labels and their values. `rate` is this machine's, in cell-steps a second."""
    setup, times = build_setup(scene), timetable(scene)
    stages = [(setup, scene.time.end)]
    stages += [(merged(setup), setup.relaxation)] if setup.relaxation else []
    mesh, steps = setup.mesh, sum(cell_steps(*stage) for stage in stages)
    sink = min((body.sink_radius for body in setup.bodies), default=0) / mesh.finest_spacing
    frames = len(times.frames)
    # A 3D frame holds the midplane, the column and two slices with their mirror images.
    views = (
        math.prod(p.shape) * (1 + (p.layers > 0)) + 2 * p.layers * sum(p.shape)
        for p in mesh.patches
    )
    disk = FRAME_BYTES_PER_CELL * sum(views) * frames
    seconds = rate and sum(work(*stage) for stage in stages) / rate
    early = ", unless it ends early" * bool(setup.live and setup.live.endings)
    return {
        **scene.problem.derived(),
        "Domain": " × ".join(f"{side:.5g}" for side in mesh.size)
        + f", and {mesh.height:.5g} above the midplane" * bool(mesh.height),
        "Mesh": f"{mesh.cells:,} cells on {mesh.levels} levels"
        + " at the start" * bool(setup.live),
        "Levels": _levels(mesh),
        "Finest cell": f"{mesh.finest_spacing:.4g}" + f"; r_s spans {sink:.3g}" * bool(sink),
        "Memory": f"about {_size(memory(setup))}",
        "Frames": f"{frames}, {_size(disk)} of disk" if frames else "none",
        "Cost": f"about {steps:.2g} cell-steps",
        **({"Run time": f"about {_duration(seconds)}{early}"} if seconds else {}),
    }


def _levels(mesh: MeshPlan) -> str:
    sizes = []
    for patch in mesh.patches:
        nx, ny = patch.shape
        size = f"{nx}²" if nx == ny else f"{nx}×{ny}"
        size += f"×{patch.layers}" * bool(patch.layers)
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
