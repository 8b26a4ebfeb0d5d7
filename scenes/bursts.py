"""Where the 2D flow round a prograde binary may lie quiet for long, and then burst."""

from typing import Any

MIN_SOUND_SPEED, MAX_ECCENTRICITY = 1.8, 0.7
"""Within these, long runs have shown bursts that a short window can miss."""
ORBITS_FOR_BURSTS = 30
"""Of the disc. The bursts were up to 25 apart."""


def may_burst(sound_speed: Any, eccentricity: Any) -> Any:
    """Of numbers or of arrays. The sound speed is in v_b."""
    return (sound_speed >= MIN_SOUND_SPEED) & (eccentricity < MAX_ECCENTRICITY)
