"""The check on a stretch that becomes an arc: a move that the target was keyed to make there keeps its timing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import LOCATION_CHANNELS, Frames, Lengths, Vectors
from ....core.rotations import IDENTITY
from ....core.tolerances import EXACT, HALF_FRAME_FACTOR
from ..channel_space import ChannelSpace
from ..motion import Motion
from ..target_curves import TargetCurves

_SAMPLES = 9  # in each arc
_NOTICEABLE = 0.01  # of the slide's length


@dataclass(frozen=True)
class Slide:
    """How a target moves during one arc, apart from turning, before that arc is written."""

    frames: Frames
    directions: Vectors  # in which the turn does not move it: along the hinge, or all three for a spin on the spot
    distances: Lengths  # by frame and direction

    def is_retimed(self, curves: TargetCurves, space: ChannelSpace) -> bool:
        miss = abs(_distances(self.frames, self.directions, curves, space) - self.distances).max()
        return bool(miss > max(_NOTICEABLE * np.ptp(self.distances, axis=0).max(), HALF_FRAME_FACTOR * EXACT))


def of(
    motion: Motion, indices: Iterable[int], curves: TargetCurves, space: ChannelSpace, fitted: Sequence[int] = ()
) -> list[Slide]:
    """Return the slide of each arc with these indices that has one, as the curves play it now.

    The `fitted` channels play what is left of an arc, and not a move of the user's, so they are left out.
    """
    fitted_axes = space.basis[:, [channel for channel in LOCATION_CHANNELS if channel in fitted]]
    slides = []
    for index in sorted(indices):
        start, end = motion.poses[index : index + 2]
        arc = motion.arc_after(index)
        if not space.fits(arc, start.values, end.values):
            frames = np.linspace(start.frame, end.frame, _SAMPLES)
            directions = IDENTITY if space.is_on_the_spot(arc.hinge, start.values) else arc.hinge.axis[None]
            directions = directions[(abs(directions @ fitted_axes) < EXACT).all(1)]
            if len(directions):
                slides.append(Slide(frames, directions, _distances(frames, directions, curves, space)))
    return slides


def warning(slides: list[Slide], curves: TargetCurves, space: ChannelSpace) -> str | None:
    """Return a warning if the curves now play one of the slides with another path or timing."""
    retimed = next((slide for slide in slides if slide.is_retimed(curves, space)), None)
    if retimed is None:
        return None
    return (
        f"it also moves as it turns after frame {retimed.frames[0]:g}, and that move is now straight, and eases as "
        "the turn does. To keep it as you keyed it, undo, and key it on a parent"
    )


def _distances(frames: Frames, directions: Vectors, curves: TargetCurves, space: ChannelSpace) -> Lengths:
    return space.position(curves.played(frames, space)) @ directions.T
