"""Snapshots at the solver's precision, in the Grid Data Format that `yt.load` opens."""

import hashlib
from pathlib import Path

import h5py
import numpy as np

from bbh.scenes.setup import Setup
from bbh.store.contents import Instant, PatchData
from bbh.store.files import Provenance, new_hdf5, read_hdf5
from bbh.store.frames import get_bodies, put_bodies

FIELD_UNITS = {
    "density": "code_mass/code_length**3",
    "velocity_x": "code_length/code_time",
    "velocity_y": "code_length/code_time",
    "pressure": "code_mass/(code_length*code_time**2)",
}
"""yt has no surface density: it sees a slab one unit thick."""

DATASET_UNITS = {"length_unit": "cm", "mass_unit": "g", "time_unit": "s", "gamma": "dimensionless"}
PERIODIC = 0
"""The sides are not, but yt takes no derivative, such as the vorticity, unless it is told so."""


def write_snapshot(
    path: Path, instant: Instant, label: str, setup: Setup, provenance: Provenance
) -> None:
    patches = instant.patches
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
        for name, units in (FIELD_UNITS | {"velocity_z": FIELD_UNITS["velocity_x"]}).items():
            file.create_group(f"field_types/{name}").attrs.update(
                field_name=name, field_units=np.bytes_(units), staggering=0
            )
        file["grid_level"] = [patch.level for patch in patches]
        file["grid_parent_id"] = [-1 if p.parent is None else p.parent for p in patches]
        file["grid_left_index"] = [(*patch.corner, 0) for patch in patches]
        file["grid_dimensions"] = [(*patch.fields.shape[:0:-1], 1) for patch in patches]
        file["grid_particle_count"] = np.zeros((len(patches), 1), np.int64)
        file["grid_origin"] = [patch.origin for patch in patches]
        file["grid_spacing"] = [patch.spacing for patch in patches]
        for index, patch in enumerate(patches):
            for name, values in zip(FIELD_UNITS, patch.fields, strict=True):
                file[f"data/grid_{index:010d}/{name}"] = values.T[:, :, None]
            # yt's derived fields want a third component. Unwritten, it is zero and takes no room.
            file.create_dataset(f"data/grid_{index:010d}/velocity_z", (*values.T.shape, 1), "f4")


def _parameters(instant: Instant) -> dict[str, object]:
    root = instant.patches[0]
    cells = np.array(root.fields.shape[:0:-1])
    return {
        "refine_by": 2,
        "dimensionality": 2,
        "domain_dimensions": [*cells, 1],
        "domain_left_edge": [*root.origin, -0.5],
        "domain_right_edge": [*(root.origin + root.spacing * cells), 0.5],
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
    patches = []
    for index, parent in enumerate(file["grid_parent_id"][()].tolist()):
        grid = file[f"data/grid_{index:010d}"]
        patch = PatchData(
            level=int(file["grid_level"][index]),
            parent=None if parent < 0 else parent,
            corner=tuple(file["grid_left_index"][index, :2].tolist()),
            origin=tuple(file["grid_origin"][index].tolist()),
            spacing=float(file["grid_spacing"][index]),
            fields=np.array([grid[name][:, :, 0].T for name in FIELD_UNITS]),
        )
        patches.append(patch)
    return Instant(float(file.attrs["time"]), patches, get_bodies(file))
