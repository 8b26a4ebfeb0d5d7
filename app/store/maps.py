"""Maps of density and torque density in the binary's frame, averaged or still being summed."""

from pathlib import Path

import h5py

from bbh.store.contents import MapLevel, Maps
from bbh.store.files import Provenance, new_hdf5

MAPS_FILE = "maps.h5"


def put_maps(group: h5py.Group, maps: Maps) -> None:
    group.attrs["window"] = maps.window
    group["half_width"] = [level.half_width for level in maps.levels]
    for index, level in enumerate(maps.levels):
        group[f"level_{index}/density"] = level.density
        group[f"level_{index}/torque_density"] = level.torque_density


def get_maps(group: h5py.Group) -> Maps:
    start, stop = group.attrs["window"].tolist()
    levels = [
        MapLevel(width, group[f"level_{i}/density"][()], group[f"level_{i}/torque_density"][()])
        for i, width in enumerate(group["half_width"][()].tolist())
    ]
    return Maps((start, stop), levels)


def mean_of(integrals: Maps) -> Maps:
    """From maps integrated over their window to maps averaged over it."""
    span = integrals.window[1] - integrals.window[0]
    levels = [
        MapLevel(level.half_width, level.density / span, level.torque_density / span)
        for level in integrals.levels
    ]
    return Maps(integrals.window, levels)


def write_maps(folder: Path, maps: Maps, provenance: Provenance) -> None:
    with new_hdf5(folder / MAPS_FILE, provenance) as file:
        put_maps(file, maps)
