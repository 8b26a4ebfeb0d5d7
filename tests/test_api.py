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
