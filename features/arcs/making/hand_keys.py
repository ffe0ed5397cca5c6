"""Noticing that the user has just keyed a pose, by any means, on a target that has no arcs yet.

With arcs, the record shows what is new. Without, the poses that the target had a moment ago must be kept here.
"""

import numpy as np

from ....animation import keys
from ....animation.action_records import why_no_arc
from ....animation.clips import action_time
from ....core.arrays import CHANNELS, ChannelValues, Frames
from ....pivots import saved
from ....scene import naming
from ....scene.naming import Item
from ..refit.joining import NewPose
from ..refit.target_arcs import TargetArcs
from ..target_curves import TargetCurves
from . import last_turns

_poses_seen: dict[last_turns.Name, ChannelValues] = {}


def has_hinges(item: Item) -> bool:
    """Return whether the item has a last pivot or saved ones. Only then can a pose that is keyed by hand be joined."""
    return last_turns.has_turn(item) or saved.has_record(item)


def note_poses(item: Item) -> None:
    """Remember the item's poses as they are now."""
    curves = TargetCurves(item)
    _poses_seen[last_turns.name_of(item)] = _keyed_values(curves, curves.pose_frames())


def has_noted(item: Item) -> bool:
    return last_turns.name_of(item) in _poses_seen


def has_new_pose(curves: TargetCurves, frame: float) -> bool:
    """Return whether the user has just keyed a pose on this frame of the scene, going by what `note_poses` saw last.

    A pose that was only moved here from another frame is not new. It must also be the only new one: many at once are
    the work of a tool, whose keys are meant as they are.
    """
    frames = curves.pose_frames()
    place = _place_of(frames, curves.item, frame)
    if place < 0:
        return False
    seen = _poses_seen.get(last_turns.name_of(curves.item))
    if seen is None:  # with nothing to compare with, a pose is new if the target was just turned on this frame
        return last_turns.turned_frame(curves.item) == frame
    known = {values.tobytes() for values in seen}
    is_unknown = np.array([values.tobytes() not in known for values in _keyed_values(curves, frames)])
    added = len(frames) - len(seen)
    others_are_known = not np.delete(is_unknown, place).any()
    is_added = added == 1  # it may have the values of another pose, as a hold does
    has_new_values = added < 1 and bool(is_unknown[place])
    return others_are_known and (is_added or has_new_values)


def has_selected_pose(curves: TargetCurves, frame: float) -> bool:
    """Return whether there are selected keys on this frame of the scene. Keying leaves them so."""
    for channel in CHANNELS:
        found = curves.keys[channel]
        place = _place_of(keys.frames_of(found), curves.item, frame)
        if place >= 0 and found["select_control_point"][place]:
            return True
    return False


def pose_to_join(target: TargetArcs, frame: float) -> NewPose | None:
    """Return what is known about a pose that was keyed by hand on this frame of the scene.

    Return None if another feature has its keys there, as within a roll, so that the pose gets no arc.
    """
    new_pose = last_turns.new_pose(target, frame)
    return None if why_no_arc(target.item, new_pose.frame, target.edits.records) else new_pose


def forget_all() -> None:
    _poses_seen.clear()


def _place_of(action_frames: Frames, item: Item, frame: float) -> int:
    """Return the place of a frame of the scene among frames of the item's action, or -1."""
    return int(keys.index_of(action_frames, np.array(action_time(naming.owner_of(item), frame))))


def _keyed_values(curves: TargetCurves, frames: Frames) -> ChannelValues:
    """Return the values of the keys on these frames, with zero where a channel has none."""
    values = np.zeros((len(frames), len(CHANNELS)))
    for channel in CHANNELS:
        places = keys.index_of(keys.frames_of(curves.keys[channel]), frames)
        has_key = places >= 0
        values[has_key, channel] = keys.values_of(curves.keys[channel])[places[has_key]]
    return values
