"""`bbh validate` and `bbh bench`."""

import json
import sys

import pytest
from commands import bbh

from bbh.bench.timing import peer_rate, ratio
from bbh.checks import suite
from bbh.checks.suite import Check
from bbh.cli.machine import ROWS

PEER = f'"{sys.executable}" -c "print(\'zone-cycles/cpu_second = 2.5e+06\')"'


def test_validate_reports_each_error_and_fails_if_one_is_too_large(monkeypatch):
    checks = [suite.CHECKS[0], Check("impossible", suite.CHECKS[0].measure, 1e-9)]
    monkeypatch.setattr(suite, "CHECKS", checks)
    status, out, err = bbh("validate", "--backend=cpu", "--json")
    good, bad = json.loads(out)["checks"]
    assert (status, good["passed"], bad["passed"]) == (1, True, False)
    assert bad["tolerance"] < bad["error"] == good["error"] < good["tolerance"]
    assert "impossible" in err


def test_a_peer_is_read_and_compared_round_by_round():
    assert peer_rate(PEER) == 2.5e6
    assert ratio({"ours": [10, 40, 90], "peer": [1, 2, 3]}, "ours", "peer") == 20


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
    assert all(set(rows) <= set(found[part]) for part, rows in ROWS.items() if part != "whole")
    assert found["paper"]["two_threads"] == found["threads"]["paper"]
    assert found["uniform"]["f32_over_peer"] == pytest.approx(found["uniform"]["f32"] / 2.5e6)
    assert sum(found["phases"].values()) == pytest.approx(1)
    assert found["paper"]["gpu_launches_per_finest_step"] > 6
