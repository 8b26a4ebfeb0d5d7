"""`bbh validate` and `bbh bench`."""

import json
import sys

import pytest
from commands import bbh

from bbh.bench import commands, tools, twins
from bbh.bench.harness import Bench
from bbh.checks import suite
from bbh.checks.suite import Check
from bbh.engine.runtime import choose_runtime
from bbh.scenes.errors import RunError

PEER = f'"{sys.executable}" -c "print(\'zone-cycles/cpu_second = 2.5e+06\')"'
RELEASED_KEYS = {
    "runtime": "backend precision lanes threads",
    "uniform": "f32 f64 f32_1024 f32_1_lane peer f32_over_peer f64_over_peer large_over_small "
    "packed_over_1_lane arithmetic_limit",
    "paper": "seconds cell_steps rate sooner_than_peer gpu_launches_per_finest_step two_threads "
    "two_threads_on_taken_cores",
    "threads": "preview standard paper taken_cores too_many model_2 model_4 model_8 model_16",
    "regrid": "eccentric",
    "three_dimensions": "rate memory two_threads cells step_time cell_memory added_bytes",
    "twin_encounter": "seconds twin_seconds sooner_than_twin",
    "twin_3d": "seconds twin_seconds sooner_than_twin",
    "phases": "hydrodynamics ghost_cells restriction shifts_and_damping sinks_and_rings "
    "output_and_python",
    "memory": "short long",
    "start": "warm cold help show",
    "viewer": "frames_per_second",
    "atlas": "load look_ups step",
    "gpu": "calls device_tasks batch_calls batch_device_tasks",
    "rival": "standard isothermal small_sink f32 f64",
}
# An installation whose first argument scales its times, but for f64, where it scales the rate.
STAND_IN = """
import json, pathlib, sys, time
slowness = float(sys.argv[1])
if sys.argv[2] == "bench":
    print(json.dumps({"uniform": {"f32": 1 / slowness, "f64": slowness}}))
elif sys.argv[2] == "run":
    (out := pathlib.Path(sys.argv[-1].removeprefix("--out="))).mkdir()
    (out / "status.json").write_text(json.dumps({"updated": time.time(), "wall_seconds": slowness}))
"""


def test_validate_reports_each_error_and_fails_if_one_is_too_large(monkeypatch):
    checks = [suite.CHECKS[0], Check("impossible", suite.CHECKS[0].measure, 1e-9)]
    monkeypatch.setattr(suite, "CHECKS", checks)
    status, out, err = bbh("validate", "--backend=cpu", "--json")
    good, bad = json.loads(out)["checks"]
    assert (status, good["passed"], bad["passed"]) == (1, True, False)
    assert bad["tolerance"] < bad["error"] == good["error"] < good["tolerance"]
    assert "impossible" in err


def test_a_peer_is_read_and_compared_round_by_round(monkeypatch):
    def part(bench):
        clock = iter([10, 1, 40, 2, 90, 30])
        ours, theirs = bench.in_turns(clock.__next__, clock.__next__)
        yield "ratio", "Ratio", ours / theirs
        yield "peer", "Peer", bench.peer_rate()

    monkeypatch.setattr(tools, "atlas", part)
    words = "bench", "--only=ATLAS", "--backend=cpu"
    assert json.loads(bbh(*words, "--json", "--peer", PEER).out)["atlas"] == {
        "ratio": 10,
        "peer": 2.5e6,
    }
    assert json.loads(bbh(*words, "--json").out)["atlas"] == {"ratio": 10, "peer": None}
    assert bbh(*words).out.split() == ["Ratio", "10"]


def test_each_variant_is_a_row_of_our_speed_over_the_rival_s(monkeypatch):
    def stand_in(command, run=commands.output_of):
        slowness, words = ("2", command[1:]) if command[0] == "old" else ("1", command[4:])
        return run([sys.executable, "-S", "-c", STAND_IN, slowness, *words])

    monkeypatch.setattr(commands, "output_of", stand_in)
    rows = commands.rival(Bench(choose_runtime("cpu"), rival="old"))
    found = {key: list(ratios) for key, _, ratios in rows}
    assert found == {key: [2] for key in [*commands.VARIANTS, "f32"]} | {"f64": [0.5]}


def test_a_twin_is_timed_between_our_runs_and_may_not_fail(monkeypatch):
    ours = iter([9, 1, 2, 4, 8, 9, 9])
    monkeypatch.setattr(twins, "timed_run", lambda *_, **__: {"seconds": next(ours)})
    words = "bench", "--backend=cpu", "--json", "--twin"
    found = json.loads(bbh(*words, "true", "--only=twin_3d", "--rounds=2").out)["twin_3d"]
    assert found["seconds"] == 3
    assert found["sooner_than_twin"] == pytest.approx(found["twin_seconds"] * (1 / 2 + 1 / 4) / 2)
    assert "ended with 1" in bbh(*words, "false", "--only=twin_3d", "--rounds=1").err
    assert "--only twin_encounter" in bbh(*words, "true").err


def test_a_timed_command_that_fails_says_why():
    with pytest.raises(RunError, match="failed:\nno such scene"):
        commands.output_of([sys.executable, "-c", "raise SystemExit('no such scene')"])


def test_a_peer_that_prints_no_rate_is_refused_at_once():
    status, out, err = bbh("bench", "--peer", "echo hello")
    assert (status, out) == (2, "")
    assert "zone-cycles/cpu_second" in err


def test_a_rival_that_is_not_there_is_refused_at_once(tmp_path):
    status, out, err = bbh("bench", "--rival", str(tmp_path / "bbh"))
    assert (status, out) == (2, "")
    assert "cannot be run" in err


@pytest.mark.slow
def test_bench_gives_every_row():
    status, out, _ = bbh("bench", "--json", "--rounds=1", "--backend=cpu", "--peer", PEER)
    found = json.loads(out)
    assert status == 0
    assert {part: set(rows) for part, rows in found.items()} == {
        part: set(keys.split()) for part, keys in RELEASED_KEYS.items()
    }
    assert found["paper"]["two_threads"] == found["threads"]["paper"]
    assert found["uniform"]["f32_over_peer"] == pytest.approx(found["uniform"]["f32"] / 2.5e6)
    assert sum(found["phases"].values()) == pytest.approx(1)
    assert found["paper"]["gpu_launches_per_finest_step"] > 6
