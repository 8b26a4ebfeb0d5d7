"""Whole run folders with known contents, made without the solver."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from stored import made_up_flow
from synthetic_series import circular_series, empty_series

from bbh.scenes.loading import load_scene
from bbh.store.contents import FORMAT_1_COLUMNS, MapLevel, Maps
from bbh.store.creation import create_run
from bbh.store.description import write_description
from bbh.store.maps import write_maps
from bbh.store.outputs import snapshot_path
from bbh.store.series import SeriesWriter
from bbh.store.snapshots import write_snapshot


def gaussian_maps(total, half_widths=(12, 5, 2), cells=64):
    """Nested maps of a torque density (total / π) exp(−r²) and an odd part that adds nothing."""
    levels = []
    for half_width in half_widths:
        x, y = np.meshgrid(*[(np.arange(cells) + 0.5) / cells * 2 * half_width - half_width] * 2)
        bell = np.exp(-(x**2) - y**2)
        levels.append(MapLevel(half_width, 1 + bell, (total / math.pi + x * y) * bell))
    return levels


def synthetic_run(
    folder: Path, name="I-FID", keys=None, flows=False, old=False, change=None, **means
) -> Path:
    """`flows` adds snapshots and maps. An `old` run has format 1's columns. `change` edits them."""
    run = create_run(load_scene(name, keys, "preview"), folder, backend="cpu")
    if old:
        write_description(folder, replace(run.description, columns=tuple(FORMAT_1_COLUMNS)))
    scene, times = run.scene, run.timetable
    if scene.is_binary:
        series = circular_series(scene, **means)
    else:
        series = empty_series(scene)
        series["mdot"] += 2 * scene.wind.mach + 0.01 * np.sin(series["t"])[:, None, None, None]
        series["mdot_removed"] += 1.2 * series["mdot"][:, 0, 0]
    if change:
        change(series)
    rows = np.zeros(len(series["t"]), run.description.row_type)
    for column in rows.dtype.names:
        rows[column] = series[column]
    for directory in ("series", "snapshots"):
        (folder / directory).mkdir(exist_ok=True)
    writer = SeriesWriter(folder, rows.dtype, run.provenance, 0)
    for row in rows:
        writer.append(row)
    writer.seal()

    for time, label in times.snapshots if flows else ():
        flow = made_up_flow(run.setup.mesh, time) if scene.is_binary else uniform_wind(run, time)
        write_snapshot(snapshot_path(folder, time, label), flow, label, run.setup, run.provenance)
    if flows and scene.is_binary:
        write_maps(folder, Maps((times.maps_from, times.end), gaussian_maps(-0.15)), run.provenance)
    return folder


def uniform_wind(run, time):
    flow = made_up_flow(run.setup.mesh, time)
    for patch in flow.patches:
        patch.fields[:] = np.array([1, run.scene.wind.mach, 0, 1 / 3])[:, None, None]
    return flow
