"""When a run with `time.until_error` may stop."""

from bbh.analysis.averages import Columns
from bbh.analysis.secular import secular
from bbh.analysis.window import NothingToAverage
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import Timetable


def has_converged(series: Columns, scene: Scene, times: Timetable) -> bool:
    """The means over the scene's own window have settled, and ȧ is as sure as was asked."""
    if not scene.time.until_error:
        return False
    try:
        result = secular(series, scene, times, start=times.average_from)
    except NothingToAverage:
        return False
    return result.settled and result.leading["adot"].error < scene.time.until_error
