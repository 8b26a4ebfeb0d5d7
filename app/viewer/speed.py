"""How fast the renderer is."""

import time as clock
from dataclasses import replace

from bbh.scenes.setup import Setup
from bbh.store.records import PatchData
from bbh.viewer.choices import choose_view
from bbh.viewer.moment import Moment
from bbh.viewer.session import start_taichi

SIZE = (960, 720)
PICTURES = 60


def frames_per_second(patches: list[PatchData], setup: Setup, time: float) -> float:
    """Of whole pictures with streamlines and legends, in a slow zoom, by one thread's CPU time.

    This starts Taichi for the renderer, which ends any simulation in the same process.
    """
    start_taichi()
    from bbh.viewer.painter import Painter
    from bbh.viewer.renderer import fit_limits

    moment, view = Moment(setup, time, patches), choose_view(setup)
    painter, limits = Painter("", SIZE), fit_limits([(moment, view)], SIZE)
    painter.paint(moment, view, limits, smooth=False)
    start = clock.process_time()
    for _ in range(PICTURES):
        view = replace(view, radius=0.995 * view.radius)
        moment = replace(moment, time=moment.time + 0.01)  # so that the clock is lettered anew
        painter.paint(moment, view, limits, smooth=True)
    return PICTURES / (clock.process_time() - start)
