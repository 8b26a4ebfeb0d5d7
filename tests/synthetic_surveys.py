"""Surveys' tables of known functions, as `bbh survey` would write them."""

import warnings

import numpy as np
from scipy.stats import qmc

import bbh
from bbh.atlas.model import atlas_columns
from bbh.survey.results import write_table

PREVIEW, STANDARD = 61.44, 122.88
MODEL = atlas_columns(bbh.load_scene("I-FID").values())


def truth(lam, thermal_mass, q, e, sense="prograde"):
    """Smooth but for a step in q_b, with a hardening rate that changes sign."""
    size = np.where(np.asarray(sense) == "retrograde", 4.0, 1.0)
    mdot = 0.2 * size * (lam / 2.5) ** 0.2 * thermal_mass**0.3 * (1 + 0.6 * (1 - q) ** 2 + e * e)
    rate = -size * (1.9 * q**0.6 * (lam / 2.5) ** -0.6 * thermal_mass**0.2 * (1 - e / 2) - 0.3)
    return {
        "mdot": mdot * (1 + 0.04 * (q < 0.4)),
        "adot_rate": rate,
        "e2dot": e * e * (-8 + 2 * np.log(lam) + 3 * (1 - q)),
        "eta": 0.5 + 0.25 * (1 - q) ** 2,
    }


def row(point, sense="prograde", cells=None, values=None, errors=None):
    found = dict(zip(("lambda", "thermal_mass", "mass_ratio", "eccentricity"), point, strict=True))
    found = MODEL | found | {"sense": sense, "cells_per_a": cells, "ring": 0}
    for name, value in (values or truth(*point, sense)).items():
        found[f"conserved_{name}"] = float(value)
        found[f"conserved_{name}_error"] = float(errors[name] if errors else 1e-3 * abs(value))
    return found


def scattered(count, seed):
    """The first two are opposite corners."""
    unit = qmc.LatinHypercube(4, rng=seed).random(count)
    unit[:2] = [[0], [1]]
    lam, thermal_mass, q = ([2, 0.3, 0.1] * np.array([4, 10, 10]) ** unit[:, :3]).T
    return np.array([lam, thermal_mass, np.minimum(1.1 * q, 1), (0.7 * unit[:, 3] - 0.1).clip(0)])


def noisy_survey(seed=0, order=1.5, counts=(84, 36)):
    """Previews that are about 10% off, a quarter of them again at standard quality."""
    random, rows = np.random.default_rng(seed), []
    for sense, count in zip(("prograde", "retrograde"), counts, strict=True):
        for index, point in enumerate(scattered(count, seed).T.tolist()):
            for cells in (PREVIEW, STANDARD)[: 1 + (index % 4 == 0)]:
                bias = (0.08 + 0.06 * point[2]) * (PREVIEW / cells) ** order
                share, values, errors = 10 ** random.uniform(-2.5, -1), truth(*point, sense), {}
                for name, value in values.items():
                    errors[name] = share * (abs(value) + 0.1 * (name == "adot_rate"))
                    state = 1 + 0.02 * random.choice([-1, 1])
                    values[name] = value * state * (1 + bias * (name != "eta"))
                    values[name] += errors[name] * random.normal()
                rows.append(row(point, sense, cells, values, errors))
    return rows


def load(path, rows):
    """An atlas of these rows, without its warnings."""
    write_table(path, rows)
    with warnings.catch_warnings(action="ignore"):
        return bbh.Atlas.load(path)


def constant_atlas(path, mdot=0.2, adot_rate=-1.5, e2dot=0.0, eta=0.5, point=(2.5, 1, 1, 0)):
    """One run, so the rates are the same everywhere."""
    values = {"mdot": mdot, "adot_rate": adot_rate, "e2dot": e2dot, "eta": eta}
    return load(path, [row(point, values=values)])
