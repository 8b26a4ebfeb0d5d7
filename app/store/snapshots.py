"""Snapshots at the solver's precision, in the Grid Data Format that `yt.load` opens."""

import hashlib
from pathlib import Path

import h5py
import numpy as np

from bbh.scenes.setup import Setup
from bbh.store.contents import Instant, PatchData
from bbh.store.files import Provenance, new_hdf5, read_hdf5
from bbh.store.frames import get_bodies, put_bodies
from bbh.store.planes import instant_from

FIELD_UNITS = {
    "density": "code_mass/code_length**3",
    "velocity_x": "code_length/code_time",
    "velocity_y": "code_length/code_time",
    "velocity_z": "code_length/code_time",
    "pressure": "code_mass/(code_length*code_time**2)",
}
"""yt has no surface density: it sees 2D gas as a slab one unit thick."""

DATASET_UNITS = {"length_unit": "cm", "mass_unit": "g", "time_unit": "s", "gamma": "dimensionless"}
PERIODIC = 0
"""The sides are not, but yt takes no derivative, such as the vorticity, unless it is told so."""


def write_snapshot(
    path: Path, instant: Instant, label: str, setup: Setup, provenance: Provenance
) -> None:
    patches = instant.volume or instant.patches
    body_positions = (instant.bodies or setup.bodies_at(instant.time)).position
    with new_hdf5(path, provenance) as file:
        file.attrs.update(time=instant.time, label=label, body_positions=body_positions)
        put_bodies(file, instant.bodies)
        file.create_group("gridded_data_format").attrs.update(
            format_version=1.0,
            data_software="bbh",
            data_software_version=provenance.program_version,
        )
        file.create_group("simulation_parameters").attrs.update(_parameters(instant))
        file.create_group("particle_types")
        # yt makes each entry an attribute of the dataset, and takes its sound speed from gamma.
        for name, unit in DATASET_UNITS.items():
            file[f"dataset_units/{name}"] = setup.gas.adiabatic_index if name == "gamma" else 1.0
            file[f"dataset_units/{name}"].attrs["unit"] = unit
        for name, units in FIELD_UNITS.items():
            file.create_group(f"field_types/{name}").attrs.update(
                field_name=name, field_units=np.bytes_(units), staggering=0
            )
        file["grid_level"] = [patch.level for patch in patches]
        file["grid_parent_id"] = [-1 if p.parent is None else p.parent for p in patches]
        file["grid_left_index"] = [(*patch.corner, 0) for patch in patches]
        file["grid_dimensions"] = [_shape(patch) for patch in patches]
        file["grid_particle_count"] = np.zeros((len(patches), 1), np.int64)
        file["grid_origin"] = [patch.origin for patch in patches]
        file["grid_spacing"] = [patch.spacing for patch in patches]
        for index, patch in enumerate(patches):
            grid, names = file.create_group(f"data/grid_{index:010d}"), _names(patch.layers > 0)
            for name, values in zip(names, patch.fields, strict=True):
                grid[name] = values.T.reshape(_shape(patch))
            # yt's derived fields want a third component. Unwritten, it is zero and takes no room.
            if not patch.layers:
                grid.create_dataset("velocity_z", _shape(patch), "f4")


def _names(is_3d: bool) -> list[str]:
    return [name for name in FIELD_UNITS if is_3d or name != "velocity_z"]


def _shape(patch: PatchData) -> tuple[int, ...]:
    return (*patch.fields.shape[:0:-1], 1)[:3]


def _parameters(instant: Instant) -> dict[str, object]:
    root = (instant.volume or instant.patches)[0]
    cells = np.array(_shape(root))
    bottom, top = (0.0, root.spacing * root.layers) if root.layers else (-0.5, 0.5)
    return {
        "refine_by": 2,
        "dimensionality": root.fields.ndim - 1,
        "domain_dimensions": cells,
        "domain_left_edge": [*root.origin, bottom],
        "domain_right_edge": [*(root.origin + root.spacing * cells[:2]), top],
        "current_time": instant.time,
        "unique_identifier": hashlib.sha256(root.fields.tobytes()).hexdigest()[:16],
        "cosmological_simulation": 0,
        "num_ghost_zones": 0,
        "field_ordering": 0,
        "boundary_conditions": [PERIODIC] * 6,
        "geometry": 0,
    }


def read_snapshot(path: Path) -> Instant:
    return read_hdf5(path, _get_snapshot)


def _get_snapshot(file: h5py.File) -> Instant:
    patches, is_3d = [], file["simulation_parameters"].attrs["dimensionality"] == 3
    for index, parent in enumerate(file["grid_parent_id"][()].tolist()):
        grid = file[f"data/grid_{index:010d}"]
        patch = PatchData(
            level=int(file["grid_level"][index]),
            parent=None if parent < 0 else parent,
            corner=tuple(file["grid_left_index"][index, :2].tolist()),
            origin=tuple(file["grid_origin"][index].tolist()),
            spacing=float(file["grid_spacing"][index]),
            fields=np.array([grid[name][() if is_3d else (..., 0)].T for name in _names(is_3d)]),
        )
        patches.append(patch)
    return instant_from(float(file.attrs["time"]), patches, get_bodies(file))
