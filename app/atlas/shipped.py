"""The shipped atlas's runs, and their fit, stored so that loading fits nothing.

`python -m bbh.atlas.shipped` makes `atlas.npz` again from `atlas.csv`.
"""

import hashlib
import json
from dataclasses import replace
from importlib.resources import as_file, files
from typing import TYPE_CHECKING, Any

import numpy as np

from bbh.atlas.model import Part
from bbh.atlas.table import Law, Scales, Table

if TYPE_CHECKING:
    from bbh.atlas.runs import Runs

RUNS, FIT = (files("bbh.assets") / name for name in ("atlas.csv", "atlas.npz"))


def shipped_runs() -> "Runs":
    from bbh.atlas.runs import read_runs  # which loads astropy and h5py

    with as_file(RUNS) as path:
        return replace(read_runs([path]), notes=())  # its unsettled runs are no news to a user


def stored_tables() -> dict[Part, Table]:
    with FIT.open("rb") as file, np.load(file) as stored:
        return {
            Part(*own["part"]): Table(
                Scales(np.array(own["lowest"]), np.array(own["highest"]), *own["units"]),
                stored[name].astype(float),
                np.array(own["scatter"]),
                own["has_one_mesh"],
                own["physics"],
                own["law"] and Law(*own["law"]),
            )
            for name, own in json.loads(stored["about"].item()).items()
        }


def checksum() -> str:
    """Of the runs' file, whatever the line ends of the checkout."""
    return hashlib.sha256(RUNS.read_text("utf-8").encode()).hexdigest()


def store_tables() -> None:
    from bbh.atlas.fit import fitted

    tables = fitted(shipped_runs())
    about = {
        str(part): {
            "part": part,
            "lowest": table.scales.lowest.tolist(),
            "highest": table.scales.highest.tolist(),
            "units": [table.scales.hardening, table.scales.damping],
            "scatter": table.scatter.tolist(),
            "has_one_mesh": table.has_one_mesh,
            "physics": table.physics,
            "law": table.law,
        }
        for part, table in tables.items()
    }
    grids: dict[str, Any] = {str(part): x.grid.astype("f4") for part, x in tables.items()}
    with as_file(FIT) as path:
        np.savez(path, about=json.dumps(about), checksum=checksum(), **grids)
        print(f"Written to {path}")


if __name__ == "__main__":
    store_tables()
