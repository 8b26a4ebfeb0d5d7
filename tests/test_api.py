import subprocess
import sys
import textwrap

import pytest
from tiny import tiny_scene

import bbh


def test_overrides_are_dotted_with_underscores_or_nested():
    scene = bbh.load_scene("i-fid", quality="preview", time__end=100, binary={"eccentricity": 0.2})
    assert (scene.quality, scene.time.end, scene.binary.eccentricity) == ("preview", 100, 0.2)
    with pytest.raises(bbh.InputError, match=r"Did you mean time\.end"):
        bbh.load_scene("I-FID", time__edn=100)


def test_run_then_extend(tmp_path):
    with pytest.warns(UserWarning, match="last 60%"):
        run = bbh.run(tiny_scene(time__end=1), str(tmp_path / "run"), backend="cpu", threads=1)
    assert run.secular().window == pytest.approx((0.4, 1))
    run = bbh.resume(run.path, threads=1, time={"end": 2, "average_from": 1})
    assert run.series["t"][-1] == run.snapshots[-1].time == 2
    assert run.secular()["mdot"].value > 0


def test_a_bad_choice_of_back_end_writes_nothing(tmp_path):
    with pytest.raises(bbh.InputError):
        bbh.run("I-FID", tmp_path / "run", backend="abacus")
    assert list(tmp_path.iterdir()) == []


def test_importing_is_light_and_reading_a_run_needs_no_taichi(tiny_run):
    script = textwrap.dedent("""
        import sys, bbh
        assert "numpy" not in sys.modules
        run = bbh.open_run(sys.argv[1])
        run.series, run.secular(), run.snapshots[0].read(), run.maps(), run.status()
        assert "taichi" not in sys.modules
    """)
    subprocess.run([sys.executable, "-c", script, tiny_run], check=True)


def test_a_program_written_against_the_first_release(tmp_path):
    """Never edit this to make it pass."""
    keys = {"sink__radius": 0.15, "mesh": {"cells_per_a": 16, "box": 8}, "time__average_from": 0.2}
    scene = bbh.load_scene("I-FID", quality="preview", time__end=1, **keys)
    assert (scene.name, scene.kind, scene.is_binary) == ("I-FID", "binary", True)
    assert (scene.disc.lambda_, scene.binary.mass_ratio, scene.gas.gamma) == (2.5, 1, 1.6)
    assert scene.value("sink.radius") == scene.values()["sink.radius"] == 0.15
    assert bbh.load_scene("BHL").binary.eccentricity == 0
    options = {"backend": "cpu", "precision": "f32", "threads": 1, "max_wall": 600}
    first = bbh.run(scene, out=tmp_path / "a", start_from=None, **options)
    bbh.run(scene, tmp_path / "b", start_from=first.path, **options)
    bbh.resume(folder=first.path, time__end=2, **options)

    run = bbh.open_run(folder=tmp_path / "a")
    assert isinstance(run, bbh.Run) and run.status().state == "finished"
    result = run.secular(start=1, stop=2)
    value, error = result["adot"]
    assert (value, error) == (result.paper["adot"].value, result.at("paper", 0)["adot"].error)
    assert result.comoving["mdot"].value > 0 and result.window == (1, 2) and not result.settled
    assert {"mdot", "comoving", "other_radii"} <= result.as_json().keys()
    assert run.series["mdot"][:, 0, 0].sum(axis=1).shape == run.series["t"].shape
    assert list(run.read_series(columns=["torque_grav"], first_row=1)) == ["t", "dt", "torque_grav"]
    density, _, _, _ = run.snapshots[-1].read().patches[-1].fields
    assert density.ndim == 2 and run.snapshots[-1].label == "final" and run.frames[0].path.exists()
    assert run.maps().window[1] == run.scene.time.end == 2
    assert issubclass(bbh.InputError, ValueError) and issubclass(bbh.RunError, RuntimeError)
