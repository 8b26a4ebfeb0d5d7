"""What programs written against a release may do with the results of `secular()`."""

import pickle
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import bbh


@pytest.fixture(scope="module")
def result():
    return bbh.open_run(Path(__file__).parents[1] / "format-2" / "viscous").secular()


def test_the_health_and_the_budgets_are_dataclasses(result):
    document = asdict(result)
    assert document["health"]["status"]["state"] == result.health.status.state
    assert document["budgets"]["mass"]["scale"] == result.budgets["mass"].scale
    assert replace(result.health, status=replace(result.health.status, state="failed")).has_failed
    assert np.isnan(replace(result.budgets["mass"], scale=0).left_over)
    assert np.array(list(result.budgets.values())).shape == (2,)


def test_a_result_keeps_its_members_and_can_be_pickled(result):
    assert result.cells("mdot") == [str(result.conserved["mdot"]), str(result["mdot"])]
    assert result.cells("mdot_removed") == ["", ""]
    assert result.health.tally.endswith(", 0 non-finite")
    assert np.array([result["mdot"], result["l0"]]).shape == (2, 2)
    assert pickle.loads(pickle.dumps(result)) == result
