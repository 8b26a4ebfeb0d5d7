import pytest
from rich.console import Console

from bbh.cli.result_tables import results_table

LABELS = {"mdot": "ṁ", "l0": "ℓ0", "adot": "ȧ/a"}


@pytest.mark.parametrize(("width", "whole"), [(64, "gamma=1.6 "), (120, "I-FID_gamma=1.6 ")])
def test_a_name_is_never_broken_inside_a_value(width, whole):
    row = {"run": "I-FID_gamma=1.6"}
    for name in ("mdot", "l0", "adot"):
        row |= {name: 0.2228, f"{name}_error": 0.0025}
    console = Console(width=width, record=True)
    console.print(results_table([row], LABELS))
    lines = console.export_text().splitlines()
    assert any(f"{line} ".startswith(whole) for line in lines)
