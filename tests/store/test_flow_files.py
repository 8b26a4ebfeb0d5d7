from dataclasses import replace

import numpy as np
import pytest
from stored import made_up_fields, made_up_flow

import bbh
from bbh.store.creation import create_run
from bbh.store.writer import RunWriter


def writer_for(scene_name, folder):
    run = create_run(bbh.load_scene(scene_name, quality="preview"), folder)
    writer = RunWriter(folder, run.description, rows=0)
    writer.roll_back(0.0)
    return run, writer


def places(instant):
    return [replace(patch, fields=None) for patch in instant.patches]


@pytest.mark.parametrize("scene_name", ["I-FID", "BHL"])
def test_yt_finds_each_value_at_its_place(scene_name, tmp_path):
    import yt

    run, writer = writer_for(scene_name, tmp_path / "run")
    mesh = run.setup.mesh
    writer.add_snapshot(made_up_flow(mesh, 1.5), "phase-045")
    dataset = yt.load(run.snapshots[0])
    cells = dataset.all_data()
    expected = made_up_fields(cells["index", "x"].d, cells["index", "y"].d)
    for name, values in zip(
        ("density", "velocity_x", "velocity_y", "pressure"), expected, strict=True
    ):
        np.testing.assert_allclose(cells["gas", name].d, values, rtol=1e-6, atol=1e-9)
    area = np.prod(mesh.patches[0].shape) * mesh.root_spacing**2
    assert cells["index", "cell_volume"].d.sum() == pytest.approx(area)
    assert cells["index", "dx"].d.min() == pytest.approx(mesh.finest_spacing)
    assert float(dataset.current_time) == 1.5


def test_a_snapshot_reads_back_exactly(tmp_path):
    run, writer = writer_for("BHL", tmp_path / "run")
    flow = made_up_flow(run.setup.mesh, 1 / 3)
    writer.add_snapshot(flow, "final")
    (snapshot,) = run.snapshots
    read = snapshot.read()
    assert (snapshot.label, read.time, places(read)) == ("final", 1 / 3, places(flow))
    for ours, theirs in zip(read.patches, flow.patches, strict=True):
        np.testing.assert_array_equal(ours.fields, theirs.fields, strict=True)


def test_a_frame_is_compact_and_close(tmp_path):
    run, writer = writer_for("I-FID", tmp_path / "run")
    flow = made_up_flow(run.setup.mesh, 2.0)
    flow.patches[1].fields[:] = 1.0
    flow.patches[-1].fields[0, 3, 4] = 1e-6
    writer.add_frame(flow)
    (frame,) = run.frames
    read = frame.read()
    assert frame.path.stat().st_size < 8 * run.setup.mesh.cells + 10_000
    assert (frame.time, places(read)) == (2.0, places(flow))
    for ours, theirs in zip(read.patches, flow.patches, strict=True):
        np.testing.assert_allclose(ours.fields[::3], theirs.fields[::3], rtol=3e-4)
        speeds = theirs.fields[1:3]
        np.testing.assert_allclose(ours.fields[1:3], speeds, atol=1e-5 * np.ptp(speeds))


def test_the_live_frame_is_one_object_until_it_changes(tmp_path):
    run, writer = writer_for("I-FID", tmp_path / "run")
    assert run.live_frame() is None
    writer.refresh_live(made_up_flow(run.setup.mesh, 1.0))
    first = run.live_frame()
    assert run.live_frame() is first
    writer.refresh_live(made_up_flow(run.setup.mesh, 2.0))
    assert (first.time, run.live_frame().time) == (1.0, 2.0)


@pytest.mark.filterwarnings("ignore:Something went wrong:RuntimeWarning")  # yt's, on any ghost zone
@pytest.mark.parametrize(("scene_name", "gamma"), [("I-FID", 1.6), ("BHL", 3)])
def test_yt_derives_sound_speed_mach_number_and_vorticity(scene_name, gamma, tmp_path):
    import yt

    run, writer = writer_for(scene_name, tmp_path / "run")
    writer.add_snapshot(made_up_flow(run.setup.mesh), "final")
    dataset = yt.load(run.snapshots[0])
    cells = dataset.box([-1, -1, -0.5], [1, 1, 0.5])
    density, u, v, pressure = made_up_fields(cells["index", "x"].d, cells["index", "y"].d)
    sound_speed = np.sqrt(gamma * pressure / density)
    np.testing.assert_allclose(cells["gas", "sound_speed"].d, sound_speed, rtol=1e-5)
    np.testing.assert_allclose(cells["gas", "mach_number"].d, np.hypot(u, v) / sound_speed, 1e-5)
    np.testing.assert_allclose(cells["gas", "vorticity_z"].d, -3 - 2, rtol=1e-3)
