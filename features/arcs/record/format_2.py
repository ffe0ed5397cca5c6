"""Reading a record of format 2, which had no Pivot Angle. Nothing else knows this layout.

The poses come back with the keys that their angle curve would have had. The first refit then writes that curve, and
stores the record in the present format.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ....animation import keys
from ....core import channels
from ....core.arrays import CHANNEL_COUNT, CHANNELS, ROTATION, ROTATION_CHANNELS, Floats
from ....core.tolerances import EXACT
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc, Hinge
from ..motion import KeyedPose, Motion, Stretch
from ..target_curves import TargetCurves
from .contents import ArcRecord, KeyStyle, WrittenCurve, checked

_KEY = np.dtype(
    [(name, "<f4", 2) for name in keys.POINTS]
    + [(name, "i1") for name in (*keys.TYPES, "interpolation", "easing")]
    + [(name, "<f4") for name in ("amplitude", "back", "period")]
)
_ARC = np.dtype([("point", "<f8", 3), ("axis", "<f8", 3), ("angle", "<f8"), ("keep_orientation", "?")])
_POSE = np.dtype(
    [
        ("frame", "<f8"),
        ("values", "<f8", CHANNEL_COUNT),
        ("keyed", "?", CHANNEL_COUNT),
        ("authored", _KEY, CHANNEL_COUNT),  # the pose keys as they would be with no inner keys
        ("written", _KEY, CHANNEL_COUNT),  # and as they were left
        ("kinds", "i1", (CHANNEL_COUNT, 2)),  # the types of their handles, before any was made free
        ("ease", "<f8", (2, 2)),  # handles for the angle, as shares of the stretch. Zero: as the keys say
        ("arc", _ARC),  # of the stretch that starts here. An axis of zero means that there is none
        ("fitted", "?", CHANNEL_COUNT),  # the channels of that arc that have inner keys
        ("shape", "<f8", 6),  # of its angle: the span, the rise, and the two handles as steps from their keys
        ("digest", "<f8"),
    ]
)
_INNER = np.dtype([("channel", "i1"), ("frame", "<f4"), ("value", "<f4")])
_OUT_OF_DATE = 0  # as a digest, which no keys have
_SHAPE_HANDLES = {keys.RIGHT: slice(2, 4), keys.LEFT: slice(4, 6)}

Rows = Any  # an array of _POSE


def migrate(stored: Any, curves: TargetCurves) -> ArcRecord:
    """Return the record in the present format. `ValueError` and its like mean that it is damaged."""
    rows = np.frombuffer(stored["poses"], _POSE)
    inner = np.frombuffer(stored["inner"], _INNER)
    mode = _rotation_mode(rows, curves.item.rotation_mode)

    poses = [KeyedPose(float(row["frame"]), row["values"].copy()) for row in rows]
    motion = Motion(poses, [Stretch(_arc_of(row)) for row in rows])
    motion = replace(motion, angle_channel=_angle_channel(motion, rows, mode))
    motion = _with_angles(_with_shared_hinges(motion))
    on_arcs = [index for index in range(len(poses)) if motion.is_on_arc(index)]
    motion = motion.with_poses({index: _with_angle_key(motion, index, rows) for index in on_arcs})

    record = ArcRecord(
        motion=motion,
        styles=[_style_at(motion, index, rows) for index in range(len(poses))],
        keyed_channels=[np.flatnonzero(row["keyed"]).tolist() for row in rows],
        rotation_mode=mode,
        written_curves=_written_curves(motion, rows, inner),
        digest=curves.digest() if _is_untouched(rows, inner, curves) else _OUT_OF_DATE,
        had_angle_curve=motion.angle_channel != PIVOT_ANGLE,  # an Euler channel serves as one already
    )
    return checked(record)


def values_in(stored: Any) -> Floats:
    """Return the values of the keys that a stored record tells of."""
    of_poses = np.frombuffer(stored["poses"], _POSE)["values"].ravel()
    return np.concatenate([of_poses, np.frombuffer(stored["inner"], _INNER)["value"]])


def _is_untouched(rows: Rows, inner: Rows, curves: TargetCurves) -> bool:
    """Return whether the keys are still those that were written.

    `rows` has the stored poses, as `_POSE`, and `inner` the stored inner keys of all channels, as `_INNER`.
    """
    for channel in CHANNELS:
        found = curves.keys[channel]
        is_inner = found["type"] == keys.GENERATED
        posed = rows["written"][rows["keyed"][:, channel], channel]
        own_inner = inner[inner["channel"] == channel]
        inner_points = np.stack([own_inner["frame"], own_inner["value"]], axis=1)
        inner_keys_are_same = np.array_equal(found["co"][is_inner], inner_points)
        pose_fields_are_same = (np.array_equal(found[name][~is_inner], posed[name]) for name in _KEY.names or ())
        if not (inner_keys_are_same and all(pose_fields_are_same)):
            return False
    return True


def _arc_of(row: Rows) -> Arc | None:
    """Return the arc that starts at a stored pose. An axis of zero stands for none."""
    arc = row["arc"]
    if not arc["axis"].any():
        return None
    return Arc(Hinge(arc["point"].copy(), arc["axis"].copy(), bool(arc["keep_orientation"])), float(arc["angle"]))


def _rotation_mode(rows: Rows, present_mode: str) -> str:
    """Return the rotation mode that the stored poses were keyed in, which format 2 did not store.

    It is taken to be the present one, unless that is an Euler order and the poses use a fourth rotation channel.
    """
    has_four_channels = rows["values"][:, ROTATION.stop - 1].any() or rows["keyed"][:, ROTATION.stop - 1].any()
    return "QUATERNION" if has_four_channels and present_mode in channels.EULER_ORDERS else present_mode


def _angle_channel(motion: Motion, rows: Rows, mode: str) -> int:
    """Return the Euler channel that alone makes all of the turns, or else `PIVOT_ANGLE`.

    That channel is the only one of the rotation to change, needed no inner keys, and changes by each arc's angle.
    """
    arcs = list(motion.arcs())
    changes = np.array([abs(end.values - start.values) for start, end, _ in arcs])
    turning = [channel for channel in ROTATION_CHANNELS if changes[:, channel].max() > EXACT]
    if mode not in channels.EULER_ORDERS or len(turning) != 1 or rows["fitted"][:, ROTATION].any():
        return PIVOT_ANGLE
    angles = np.array([abs(arc.angle) for _, _, arc in arcs])
    return turning[0] if abs(changes[:, turning[0]] - angles).max() < EXACT else PIVOT_ANGLE


def _with_shared_hinges(motion: Motion) -> Motion:
    """Return the motion with its hinges listed, and the arcs about one line counting their angles the same way.

    That is the way of the Euler channel if one is the angle curve, and otherwise that of the first arc about the line.
    """
    hinges: list[Hinge] = []
    stretches = {}
    for start, end, arc in motion.arcs():
        if motion.angle_channel != PIVOT_ANGLE:
            rise = (end.values - start.values)[motion.angle_channel]
            is_backwards = rise * arc.angle < 0
        else:
            is_backwards = any(arc.hinge.direction_along(known) < 0 for known in hinges)
        counted = arc.flipped() if is_backwards else arc
        stretches[motion.index_at(start.frame)] = Stretch(counted)
        if not any(counted.hinge.direction_along(known) > 0 for known in hinges):
            hinges.append(counted.hinge)
    return replace(motion.with_stretches(stretches), hinges=hinges)


def _with_angles(motion: Motion) -> Motion:
    """Give each pose its angle: the Euler channel's value, or the sum of the arcs before it."""
    if motion.angle_channel != PIVOT_ANGLE:
        poses = [replace(pose, angle=float(pose.values[motion.angle_channel])) for pose in motion.poses]
        return replace(motion, poses=poses)
    total = 0.0
    on_arcs = {}
    for index in np.flatnonzero(motion.is_arc).tolist():
        on_arcs[index] = replace(motion.poses[index], angle=total)
        total = float(np.float32(total + motion.arc_after(index).angle))
        on_arcs[index + 1] = replace(motion.poses[index + 1], angle=total)
    return motion.with_poses(on_arcs)


def _with_angle_key(motion: Motion, index: int, rows: Rows) -> KeyedPose:
    """Return a pose of the arcs with its key on the Pivot Angle, and with whether it follows the timing.

    If an Euler channel is the angle curve, the real key is there already, so none is made up. `rows` has the stored
    poses.
    """
    eases = rows[index]["ease"]
    # Each side has a share of the time and a share of the angle. A side that the add-on did not shape has zeros.
    follows_timing = bool(eases.any()) and np.isin(abs(eases[:, 0]), (0, 1 / 3)).all().item()
    angle_key = _imagined_key(motion, index, rows) if motion.angle_channel == PIVOT_ANGLE else None
    return replace(motion.poses[index], angle_key=angle_key, follows_timing=follows_timing)


def _imagined_key(motion: Motion, index: int, rows: Rows) -> keys.Key:
    """Return the key that a pose would have had on the Pivot Angle, which format 2 did not have.

    Its interpolation and handle types come from the channel that timed the arc. A handle that the user or the add-on
    had shaped becomes a free one, with the stored shape of its arc. `rows` has the stored poses.
    """
    pose, row = motion.poses[index], rows[index]
    neighbour = rows[index + 1] if motion.is_arc[index] else rows[index - 1]
    timing_channel = _timing_channel(row, neighbour)
    key = keys.automatic([pose.frame], [pose.angle])[0]
    for name in keys.STYLE:
        key[name] = row["authored"][name][timing_channel]

    for side, stretch in ((keys.LEFT, index - 1), (keys.RIGHT, index)):
        arc = motion.arc_after(stretch) if stretch >= 0 else None
        handle_type = row["kinds"][timing_channel, side]
        is_shaped = row["ease"][side].any() or keys.is_shaped(handle_type)
        if arc is not None and is_shaped:
            span, rise = rows["shape"][stretch, _SHAPE_HANDLES[side]]
            # The arc may have been flipped since it was read, to count as the others about its hinge do.
            direction = -1 if arc.angle * rows["arc"]["angle"][stretch] < 0 else 1
            key[keys.HANDLES[side]] = pose.frame + span, pose.angle + direction * rise
            key[keys.TYPES[side]] = keys.FREE
        elif not is_shaped:
            key[keys.TYPES[side]] = handle_type
    return key


def _style_at(motion: Motion, index: int, rows: Rows) -> KeyStyle | None:
    """Return the style of a pose's key on the angle curve, or None if the pose is on no arc.

    On the Pivot Angle that key was made up for the pose. On an Euler channel it is among the stored poses, `rows`.
    """
    if not motion.is_on_arc(index):
        return None
    is_imagined = motion.angle_channel == PIVOT_ANGLE
    return KeyStyle.of(motion.poses[index].angle_key if is_imagined else rows[index]["written"][motion.angle_channel])


def _timing_channel(row: Rows, neighbour: Rows) -> int:
    """Return the keyed channel that changes most from one stored pose to its neighbour: a rotation, if any changes."""
    change = abs(neighbour["values"] - row["values"])
    keyed = [channel for channel in CHANNELS if row["keyed"][channel]]
    turning = [channel for channel in keyed if channel in ROTATION_CHANNELS and change[channel] > 0]
    return max(turning or keyed, key=lambda channel: change[channel])


def _written_curves(motion: Motion, rows: Rows, inner: Rows) -> dict[int, WrittenCurve]:
    """Return what was written on each channel that an arc moves, other than the angle curve.

    `rows` has the stored poses and `inner` the stored inner keys. The handles of those were not stored, so only their
    values are among the heights.
    """
    written = {}
    for channel in CHANNELS:
        moves = any(abs(end.values - start.values)[channel] > EXACT for start, end, _ in motion.arcs())
        if channel == motion.angle_channel or not (moves or rows["fitted"][:, channel].any()):
            continue
        posed = rows["written"][rows["keyed"][:, channel], channel]
        inner_values = inner["value"][inner["channel"] == channel]
        heights = np.concatenate([inner_values, *(posed[name][:, keys.VALUE] for name in keys.POINTS)])
        written[channel] = WrittenCurve(len(posed) + len(inner_values), np.unique(heights))
    return written
