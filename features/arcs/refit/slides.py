"""The check on a target's first arcs: what it was keyed to do along their hinges keeps its timing."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Frames, Lengths, Vectors
from ....core.tolerances import EXACT, HALF_FRAME_FACTOR
from ..channel_space import ChannelSpace
from ..motion import Motion
from ..target_curves import TargetCurves

_SAMPLES = 9  # in each arc
_NOTICEABLE = 0.01  # of the slide's length


@dataclass(frozen=True)
class Slide:
    """How a target moves along the hinge of one arc, before that arc is written."""

    frames: Frames
    axis: Vectors
    distances: Lengths  # along the axis, at each of the frames

    def is_retimed(self, curves: TargetCurves, space: ChannelSpace) -> bool:
        miss = abs(_distances(self.frames, self.axis, curves, space) - self.distances).max()
        return bool(miss > max(_NOTICEABLE * np.ptp(self.distances), HALF_FRAME_FACTOR * EXACT))


def of(motion: Motion, curves: TargetCurves, space: ChannelSpace) -> list[Slide]:
    """Return the slide of each arc that has one, as the curves play it now."""
    slides = []
    for start, end, arc in motion.arcs():
        if not space.fits(arc, start.values, end.values):
            frames = np.linspace(start.frame, end.frame, _SAMPLES)
            slides.append(Slide(frames, arc.hinge.axis, _distances(frames, arc.hinge.axis, curves, space)))
    return slides


def warning(slides: list[Slide], curves: TargetCurves, space: ChannelSpace) -> str | None:
    """Return a warning if the curves now play one of the slides with another timing."""
    retimed = next((slide for slide in slides if slide.is_retimed(curves, space)), None)
    if retimed is None:
        return None
    return (
        f"it also moves along the hinge after frame {retimed.frames[0]:g}, so its arc has taken that in and times it. "
        "To keep it as you keyed it, undo, and key it on a parent"
    )


def _distances(frames: Frames, axis: Vectors, curves: TargetCurves, space: ChannelSpace) -> Lengths:
    return space.position(curves.played(frames, space)) @ axis
