"""`--backend auto` takes a GPU only after a trial that it won."""

import subprocess

import pytest
from commands import bbh

from bbh.engine import runtime
from bbh.engine.runtime import best_backend, choose_runtime
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.store.machine import remembered_gain, trial_file


@pytest.fixture(autouse=True)
def forgetful():
    best_backend.cache_clear()
    yield
    best_backend.cache_clear()


@pytest.fixture
def gpu(monkeypatch, tmp_path):
    """A GPU that works. Its trials print the items of this list, and use them up."""
    results = []

    def trial(command, run=subprocess.run, **options):
        if "bbh.engine.trial" not in command:
            return run(command, **options)
        if (result := results.pop(0)) is None:
            raise subprocess.CalledProcessError(-11, command)
        return subprocess.CompletedProcess(command, 0, f"{result}\n".encode())

    monkeypatch.setenv("BBH_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(runtime, "gpu_on_trial", lambda: "cuda")
    monkeypatch.setattr(runtime, "probe", lambda *_: None)
    monkeypatch.setattr(runtime.subprocess, "run", trial)
    return results


def chosen(precision="f32", setup=None):
    best_backend.cache_clear()  # as in a new process
    return choose_runtime("auto", precision, setup=setup).backend


@pytest.mark.parametrize(("gain", "backend"), [(3.5, "cuda"), (0.7, "cpu"), (None, "cpu")])
def test_one_trial_decides_for_good(gpu, gain, backend):
    gpu.append(gain)
    assert chosen() == chosen() == backend
    assert not gpu


def test_each_precision_and_machine_has_its_own_trial(gpu, monkeypatch):
    gpu += [3, 0.1, 0.5]
    assert (chosen("f32"), chosen("f64"), chosen("f32")) == ("cuda", "cpu", "cuda")
    monkeypatch.setattr("platform.node", lambda: "another")
    assert chosen("f32") == "cpu"


def test_each_size_of_run_has_its_own_trial(gpu):
    def on(name, quality):
        return chosen(setup=build_setup(load_scene(name, {}, quality)))

    gpu += [0.2, 0.7, 2.5]
    qualities = ("preview", "standard", "paper")
    assert [on("I-FID", quality) for quality in qualities] == ["cpu", "cpu", "cuda"]
    assert [on("I-qb0.5", quality) for quality in qualities] == ["cpu", "cpu", "cuda"]
    assert remembered_gain("cuda", "f32") == 0.7


def test_a_winner_that_no_longer_works_is_passed_over(gpu, monkeypatch):
    gpu.append(3)
    assert chosen() == "cuda"
    monkeypatch.setattr(runtime, "probe", lambda *_: "no driver")
    assert chosen() == "cpu"


@pytest.mark.parametrize("damage", [b"", b"\xff\x00", b"nan", b"-2"])
def test_a_damaged_result_is_measured_again(gpu, damage):
    gpu += [0.5, 2]
    assert chosen() == "cpu"
    trial_file("cuda", "f32").write_bytes(damage)
    assert chosen() == "cuda"


def test_no_trial_is_held_where_it_cannot_be_remembered(gpu, tmp_path):
    gpu.append(3)
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert (chosen(), gpu) == ("cpu", [3])


def test_without_nvidia_s_driver_no_child_is_started(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(runtime.subprocess, "run", lambda *_, **__: pytest.fail("a child"))
    assert chosen() == "cpu"


def test_the_doctor_tells_the_result_and_how_to_renew_it(gpu):
    gpu.append(0.25)
    out = bbh("doctor").out
    assert "takes cpu: cuda ran at 0.25 × the CPU's speed" in out
    assert str(trial_file("cuda", "f32")) in out


@pytest.mark.slow
def test_a_real_trial_times_both_and_decides(monkeypatch, tmp_path):
    if reason := runtime.probe("vulkan", "f32"):
        pytest.skip(f"Vulkan does not run here: {reason}")
    monkeypatch.setattr(runtime, "gpu_on_trial", lambda: "vulkan")
    for module in ("bbh.engine.runtime", "bbh.store.machine"):
        monkeypatch.setattr(f"{module}.trial_file", lambda *_: tmp_path / "trial")
    backend, gain = chosen(), remembered_gain("vulkan", "f32")
    assert gain > 0
    assert backend == ("vulkan" if gain > 1 else "cpu")
