# %% [markdown]
# # A study in a notebook: does the gas make a binary circular?
# Each `# %%` begins a cell, for Jupytext, VS Code or Spyder. It also runs as a script.

# %%
import matplotlib.pyplot as plt

import bbh

runs = {}
for e in (0.1, 0.3):
    scene = bbh.load_scene(
        "I-FID", "preview", binary__eccentricity=e, time__end=150, time__average_from=70
    )
    runs[e] = bbh.run(scene, f"runs/e{e}", progress=True)

# %% A result shows itself as a table, and a figure as a picture.
runs[0.3].secular()

# %%
runs[0.3].plot("series")

# %% Where d(e²)/dt is negative, the orbit grows rounder.
values, errors = zip(*(run.secular().conserved["e2dot"] for run in runs.values()), strict=True)
plt.errorbar(list(runs), values, errors, fmt="o")
plt.xlabel("eccentricity")
plt.ylabel("d(e²)/dt  [ṁ/m_b]")
plt.savefig("circularising.png")
