"""An atlas as a CSV file that explains itself, and so serves without bbh."""

import numpy as np

from bbh.atlas.lookup import Atlas
from bbh.atlas.model import AXES, MEASURED, as_text
from bbh.scenes.values import printable

PREAMBLE = """\
Secular rates of a binary embedded in a disc. Written by `bbh atlas`.
Model: gas in a shearing box round a binary on a fixed orbit (Li & Lai 2022).
  The rates count the mass and momentum that the gas lost: the conserved estimator.
  They depend on the sinks. sink.radius is in a_b. These are the keys of the scenes:
physics: {physics}
numerics: {numerics}
Symbols: m_b is the binary's mass and a_b its semi-major axis. v_b = sqrt(G m_b/a_b).
  q = m_b/M for the central mass M at the distance R. h = c_s/V_K.
  c_s = sqrt(gamma P/Sigma). So h is sqrt(gamma) times the H/R of a disc model.
  Sigma is the surface density of the undisturbed disc.
Each row is one run. Its place:
  lambda        R q^(1/3)/a_b
  thermal_mass  q/h^3
  mass_ratio    m_2/m_1 of the lighter body to the heavier
  eccentricity  of the binary
  sense         of its orbit against the disc's rotation
  cells_per_a   finest cells in a_b. Empty for the limit of a convergence series
The quantities and their units:
  mdot          accretion rate of both bodies  [Sigma v_b a_b]
  adot_rate     (da_b/dt)/a_b                  [Sigma v_b a_b/m_b]
  e2dot         d(e^2)/dt                      [mdot/m_b]
  eta           the lighter body's share of mdot
Each comes twice. Every _error is one standard error:
  limit_*       USE THESE: a fit to all the runs at a vanishing cell. The error holds the
                statistics and the scatter and the mesh but not the box or the sinks
  conserved_*   what this run gave on its own mesh with its statistical error
The last columns:
  settled       false if the run's means still drifted or its window was under an orbit of the
                disc. unknown if that may be so. The fit gives both less weight. Empty if not said
  dimensions    2 for flat gas. 3 for a stratified disc of the same Sigma and temperature"""


def atlas_text(atlas: Atlas) -> str:
    """The preamble has no commas, so that a spreadsheet keeps each line in one cell."""
    runs = atlas.runs
    keys = {"physics": as_text(runs.physics), "numerics": as_text(runs.numerics)}
    notes = [f"Note: {note}" for note in atlas.notes[len(runs.notes) :]]
    lines = [
        "# " + printable(line, 2000).replace(",", "").replace(";", "")
        for line in (*PREAMBLE.format(**keys).split("\n"), *notes)
    ]
    kinds, ends = ("limit", "conserved"), ("", "_error")
    columns = (f"{kind}_{name}{end}" for kind in kinds for name in MEASURED for end in ends)
    lines.append(",".join([*AXES, "sense", "cells_per_a", *columns, "settled", "dimensions"]))
    for run in runs.rows:
        fit = atlas.fits[run.part]
        limit = (x[:, 0] for x in fit.look_up(np.array([run.point]).T))
        cells = [*(f"{x:g}" for x in run.point), run.sense, f"{1 / run.cell:g}" if run.cell else ""]
        cells += [f"{x:z.4g},{error:.2g}" for x, error in zip(*limit, strict=True)]
        cells += [f"{x:zg},{error:g}" for x, error in zip(run.values, run.errors, strict=True)]
        lines.append(",".join([*cells, runs.settled.get(run, ""), str(run.dimensions)]))
    return "\n".join(lines) + "\n"
