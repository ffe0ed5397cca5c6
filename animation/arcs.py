"""Keys for a turn along a true arc: a new one, or the one that two keyed poses imply."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from math import tau

import numpy as np

from ..core import rotations
from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import Array, times, transposed
from ..core.screw import screw_between
from ..core.solve import Goal
from ..core.turn import Turn, compose
from ..scene import actions
from ..scene.naming import Item
from ..targets.outcome import Outcome
from .edits import curve_of
from .keying import Keying
from .tracks import Track

EASINGS: dict[str, Callable[[Array], Array]] = {
    "LINEAR": lambda t: t,
    "EASE_IN": lambda t: t * t,
    "EASE_OUT": lambda t: t * (2 - t),
    "EASE_IN_OUT": lambda t: t * t * (3 - 2 * t),
}


def animate(keying: Keying, turn: Turn, easing: str, strict: bool) -> Outcome:
    """Key R(t)·M(t). `turn` is the whole turn, from where its pivot is at each time."""
    shares = EASINGS[easing](np.linspace(0, 1, len(keying.times))).repeat(len(keying.items))

    def write(tracks: list[Track]) -> None:
        for track in tracks:
            track.new[0] = track.old[0]
        keying.write_fitted(tracks)

    return keying.run(keying.following(turn.by(turn.angle * shares)), write, strict)


def between_keys(keying: Keying, strict: bool) -> Outcome:
    """Key the arc from each target's pose at the first frame to its pose at the last."""
    # A target with no keys of its own just rides on the one that moves it.
    for wave in keying.order.waves[1:]:
        wave[:] = [index for index in wave if actions.transform_curves(keying.items[index])]
    keying.order.carriers.clear()

    def aim(rows: Array, pose: Pose) -> tuple[Goal, Array]:
        by_time = rows.reshape(len(keying.times), -1)
        poses = [pose.take(each) for each in np.arange(len(rows)).reshape(by_time.shape)]
        goals, radii, causes = _plan_arcs(by_time[0].tolist(), poses)
        keying.blocked.update({keying.items[index]: cause for index, cause in causes.items()})
        goal = Goal(*map(np.concatenate, zip(*(vars(each).values() for each in goals))))
        return replace(goal, angle=goal.angle.reshape(by_time.shape).cumsum(0).ravel()), radii

    def write(tracks: list[Track]) -> None:
        for track in tracks:
            track.new[0] = track.old[0]
            # The arc may end on other numbers for the same pose. Later keys count on the old ones.
            if abs(track.new[-1] - track.old[-1]).max() < 1e-3 or _has_keys_after(track.item, int(keying.times[-1])):
                track.new[-1] = track.old[-1]
        keying.write_fitted(tracks)

    return keying.run(aim, write, strict)


def keys_around(targets: Sequence[Item], frame: float) -> tuple[int, int]:
    """The keyed frames on either side of `frame`. On a key, the stretch that starts there, or else that ends there."""
    curves = (curve for item in targets for channel in range(7) if (curve := curve_of(item, channel)))
    keyed = sorted({round(point.co.x) for curve in curves for point in curve.keyframe_points})
    for first, last in reversed(list(pairwise(keyed))):
        if first <= frame <= last:
            return first, last
    raise PivotError("There are no keys on both sides of the current frame. Move it between two keys")


def _plan_arcs(rows: list[int], poses: list[Pose]) -> tuple[list[Goal], Array, dict[int, str]]:
    """The arc is found in each target's own space, so that a door on a moving car stays on the car."""
    spin, values = np.array([pose.rotation for pose in poses]), np.array([pose.values for pose in poses])
    to_frame = np.linalg.pinv(poses[0].frame) @ poses[0].travel
    local = compose(spin, times(to_frame, values[..., :3]))
    angles, axes = np.zeros(values.shape[:2]), np.zeros((len(rows), 3))
    radii, causes = np.ones(len(rows)), {}
    for index, row in enumerate(rows):
        try:
            turn, slide = screw_between(local[0, index], local[-1, index])
        except PivotError:
            causes[row] = "there is no rotation between its two poses, so they have no pivot. Use Animate"
            continue
        # The poses alone cannot tell 270° from -90°. The way that the keys turn can.
        axis, step = rotations.to_axis_angle(spin[1:, index] @ transposed(spin[:-1, index]))
        angle = turn.angle + tau * np.round((step @ axis @ turn.axis - turn.angle) / tau)
        shares = _timing(values[:, index, 3:])
        radii[index] = max(1, turn.radius(local[0, index, :3, 3]) * rotations.largest(poses[0].frame[index]))
        local[:, index] = turn.by(angle * shares).apply(local[0, index])
        local[:, index, :3, 3] += slide * shares[:, None] * turn.axis
        angles[1:, index], axes[index] = np.diff(angle * shares), turn.axis

    goals = []
    locations = times(np.linalg.pinv(to_frame), local[..., :3, 3])
    for pose, rotation, location, step in zip(poses, local[..., :3, :3], locations, angles):
        orientation = pose.frame @ rotation
        position = pose.position + times(pose.travel, location - pose.values[:, :3])
        axis = rotations.unit(times(pose.frame, axes)) * np.sign(np.linalg.det(pose.frame))[:, None]
        world = compose(orientation * pose.scale[:, None], position)
        goals.append(Goal(world, orientation, abs(position).max(-1), axis, step))
    return goals, radii, causes


def _timing(rotation: Array) -> Array:
    """How far along the old keys are at each time, going by the rotation channel that changes most."""
    curve = rotation[:, abs(rotation[-1] - rotation[0]).argmax()]
    shares = (curve - curve[0]) / (curve[-1] - curve[0])
    usable = abs(shares - 0.5).max() <= 1 and abs(np.diff(shares)).max() < 0.9  # not wild, and not a step
    return shares if usable else np.linspace(0, 1, len(curve))


def _has_keys_after(item: Item, frame: int) -> bool:
    return any(curve.range()[1] > frame for channel in range(3, 7) if (curve := curve_of(item, channel)))
