"""The console functions: their signatures, and the docstrings that `help` shows.

Each turns its arguments into a `Request`, and hands that to the job that the operator of the same name calls.
"""

import sys
import warnings
from collections.abc import Iterable, Sequence
from math import tau
from typing import TypeAlias

from bpy.types import Collection, Object, PoseBone
from mathutils import Euler, Matrix, Quaternion, Vector

from .core.errors import PivotError, PivotWarning
from .core.screw import Screw
from .jobs import (
    animating,
    contact,
    copying,
    finding,
    moving_animation,
    moving_hinges,
    origins,
    refitting,
    request,
    rolling,
    rotating,
    saving,
)
from .jobs.saving import Pivot
from .targets.outcome import JobOptions, Outcome

# These are quoted, so that `help` shows their short names.
Targets: TypeAlias = "Object | PoseBone | Iterable[Object | PoseBone] | None"
Point: TypeAlias = "Object | PoseBone | Vector | Sequence[float]"
PivotLike: TypeAlias = "Point | str | None"
Rotation: TypeAlias = "Euler | Quaternion | Matrix | Sequence[Sequence[float]] | Object | PoseBone | None"
WorldPose: TypeAlias = "Matrix | Object | PoseBone"
Axis: TypeAlias = "str | Vector | Sequence[float]"
Objects: TypeAlias = "Object | Collection | Iterable[Object] | None"


def rotation_matrix(
    pivot: "PivotLike", rotation: "Rotation" = None, *, axis: "Axis | None" = None, angle: float | None = None
) -> Matrix:
    """Return R = T⁻¹·R0·T, the turn about `pivot`. Nothing is changed. The arguments are those of `rotate`.

    >>> R = pivot_rotate.rotation_matrix((1, 0, 0), angle=radians(90))
    """
    asked = request.for_matrix(pivot).by_rotation_or_angle(rotation, angle, axis)
    turn = asked.read_turn()
    _warn(asked.completed(Outcome()))
    return turn.matrix()


def rotate(
    targets: "Targets" = None,
    pivot: "PivotLike" = None,
    rotation: "Rotation" = None,
    *,
    axis: "Axis | None" = None,
    angle: float | None = None,
    space: str = "GLOBAL",
    keep_orientation: bool = False,
    to: float | None = None,
) -> Matrix:
    """Turn `targets` about `pivot`, so that each world matrix M becomes R·M. Return R.

    targets: objects or pose bones, one or many. None: the selection, less the pivot.
    pivot: an object, a pose bone, or three numbers. None: the 3D cursor.
        "ORIGIN", "BOUNDS" or the name of a saved pivot turns each target about its own.
        "FLOOR" tips each from edge to edge on the level of its lowest point, about a level axis.
    rotation: an Euler, a Quaternion, a matrix, or an object to read it from.
    axis, angle: "X", "-y" or a vector; radians, counter-clockwise.
        The default axis is that of a saved pivot, or else Z.
        With neither rotation nor angle, the active object's or first target's own rotation is used.
    space: whose axes `axis` means: "GLOBAL", "LOCAL" or "PIVOT".
    keep_orientation: change the position alone. R is then still the turn, and gives only the new positions.
    to: in place of angle, for a saved hinge: each target ends at that angle, wherever it started.

    If any target cannot be turned exactly, PivotError says why, and nothing is changed.
    A result that is less than was asked for gives a PivotWarning.

    >>> R = pivot_rotate.rotate(D.objects["Door"], D.objects["Hinge"], angle=radians(90))
    """
    about = request.for_turning(targets, pivot, keep_orientation)
    if to is None:
        asked = about.by_rotation_or_angle(rotation, angle, axis, space)
    else:
        asked = about.to_angle(to, angle=angle, rotation=rotation, axis=axis, space=space)
    rotated = rotating.rotate(asked, JobOptions())
    _warn(rotated.outcome)
    return rotated.turn.matrix()


def align(
    targets: "Targets" = None,
    pivot: "PivotLike" = None,
    *,
    start: "Point",
    end: "Point",
    axis: "Axis | None" = None,
    space: str = "GLOBAL",
    keep_orientation: bool = False,
) -> Matrix:
    """Turn `targets` by the shortest turn that takes the direction of `start` to that of `end`. Return R.

    Both are points, seen from the pivot. With `axis`, it is the turn about that hinge that comes closest.
    With `keep_orientation`, R is still the turn, and gives only the new positions.

    >>> R = pivot_rotate.align(D.objects["Door"], (0, 0, 0), start=(1, 0, 0), end=(0, 5, 2), axis="Z")
    """
    asked = request.for_turning(targets, pivot, keep_orientation).aligning(start, end, axis, space)
    rotated = rotating.rotate(asked, JobOptions())
    _warn(rotated.outcome)
    return rotated.turn.matrix()


def rotate_copies(
    targets: "Targets" = None,
    pivot: "PivotLike" = None,
    *,
    count: int,
    axis: "Axis | None" = None,
    angle: float = tau,
    space: str = "GLOBAL",
    linked: bool = True,
    keep_orientation: bool = False,
) -> list[Object]:
    """Set `count` new copies of `targets`, with their children, round `pivot`. Return the new objects.

    A full turn spaces originals and copies evenly; any other angle is that of the last copy.
    Linked copies share their mesh or other data with the original.

    >>> doors = pivot_rotate.rotate_copies(D.objects["Door"], (0, 0, 0), count=11)
    """
    asked = request.for_copying(targets, pivot, keep_orientation).by_angle(angle, axis, space)
    outcome, copies = copying.rotate_copies(asked, count, linked)
    _warn(outcome)
    return copies


def find_pivot(before: "WorldPose", after: "WorldPose") -> Screw:
    """Find the turn that takes one pose to another. Each is a 4×4 world matrix, an object or a pose bone.

    The result has .axis, .angle (0 to π), .point (on the axis, nearest to `before`) and .slide (along the axis).

    >>> screw = pivot_rotate.find_pivot(Matrix(), pivot_rotate.rotation_matrix((1, 0, 0), angle=1))
    """
    return finding.find_pivot(before, after)


def find_contact(
    targets: "Targets" = None,
    pivot: "PivotLike" = None,
    *,
    axis: "Axis | None" = None,
    angle: float = tau,
    space: str = "GLOBAL",
    against: "Objects" = None,
) -> float:
    """Return how far `targets` can turn, from 0 towards `angle`, before they touch something. Nothing is changed.

    against: objects or a collection. None: everything visible but the targets and what they carry.

    What they already rest on or hinge on does not count until they press further into it.
    If nothing is in the way, PivotError says so. The other arguments are those of `rotate`.

    >>> angle = pivot_rotate.find_contact(D.objects["Ladder"], (0, 8, 0), axis="Y")
    """
    asked = request.for_turning(targets, pivot).by_angle(angle, axis, space)
    first_contact = contact.find_contact(asked, against, JobOptions())
    _warn(asked.completed(contact.doubts_about(first_contact)))
    return first_contact.angle


def animate(
    targets: "Targets" = None,
    pivot: "PivotLike" = None,
    *,
    angle: float | None = None,
    frames: tuple[int, int],
    axis: "Axis | None" = None,
    space: str = "GLOBAL",
    easing: str = "LINEAR",
    keep_orientation: bool = False,
    repeat: bool = False,
    follow_pivot: bool = False,
    to: float | None = None,
    stagger: int = 0,
) -> None:
    """Key a turn on a true arc over `frames=(first, last)`, on top of the motion that the targets already have.

    angle: radians; it may be negative, or many turns.
    easing: "LINEAR", "EASE_IN", "EASE_OUT" or "EASE_IN_OUT".
    repeat: go on for ever. The angle must be whole turns.
    follow_pivot: carry the targets along with a pivot that moves, so that they keep their distance from it.
    to: in place of angle, for a saved hinge: each target has that angle at its last frame.
    stagger: start each target so many frames after the one before it.

    >>> pivot_rotate.animate(D.objects["Door"], D.objects["Hinge"], angle=radians(90), frames=(1, 24))
    """
    if angle is None and to is None:
        raise PivotError("Say how far to turn: angle=radians(…), or to=radians(…) for a saved hinge")
    about = request.for_keying(targets, pivot, keep_orientation)
    asked = (
        about.by_angle(angle, axis, space) if to is None else about.to_angle(to, angle=angle, axis=axis, space=space)
    )
    timing = animating.Timing.of(frames, easing, repeat, follow_pivot, stagger)
    _warn(animating.animate(asked, timing, JobOptions(), about.is_selection))


def roll(
    targets: "Targets" = None,
    pivot: "PivotLike" = "BOUNDS",
    *,
    frames: tuple[int, int],
    axis: "Axis | None" = None,
    space: str = "LOCAL",
    radius: float | None = None,
    steer: bool = False,
) -> None:
    """Key the turn with which each target rolls, without slipping, along the path that it already has.

    pivot: the centre of each wheel or ball. "BOUNDS" is the hub that its shape shows.
    axis: the axle of a wheel. Without one, a target is a ball unless it looks and moves like a wheel.
    radius: in world units. By default each target's own geometry gives it.
    steer: also turn each wheel about its parent's up axis, so that it does not skid.

    The ground is below, and each target starts from its pose at the first frame. Rolling again replaces the roll.

    >>> pivot_rotate.roll(D.objects["Car"].children, frames=(1, 48), steer=True)
    """
    asked = request.for_keying(targets, pivot).by_angle(0.0, axis, space)
    kind = rolling.Kind.BALL_UNLESS_WHEEL if axis is None else rolling.Kind.WHEEL
    outcome, _ = rolling.roll(asked, rolling.How.of(frames, kind, radius, steer), JobOptions())
    _warn(outcome)


def arc_between_keys(targets: "Targets" = None, *, frames: tuple[int, int]) -> None:
    """Replace the shortcut between the poses at `frames=(first, last)` with the arc that joins them.

    Both poses stay, and so does the timing.

    >>> pivot_rotate.arc_between_keys(D.objects["Door"], frames=(1, 24))
    """
    _warn(refitting.arc_between_keys(request.resolve_keyable_targets(targets), frames, JobOptions()))


def refit_arcs(targets: "Targets" = None) -> None:
    """Rebuild the arcs from their pose keys, after those were moved, deleted or posed again.

    >>> pivot_rotate.refit_arcs(D.objects["Door"])
    """
    _warn(refitting.refit_arcs(request.resolve_keyable_targets(targets), JobOptions()))


def rotate_animation(
    targets: "Targets" = None,
    pivot: "PivotLike" = None,
    rotation: "Rotation" = None,
    *,
    axis: "Axis | None" = None,
    angle: float | None = None,
    space: str = "GLOBAL",
    keep_orientation: bool = False,
) -> Matrix:
    """Turn a whole keyed motion: at every frame, M becomes R·M. Return R. The arguments are those of `rotate`.

    With `keep_orientation`, R is still the turn, and gives only the new positions.

    >>> R = pivot_rotate.rotate_animation(D.objects["Door"], (0, 0, 0), angle=radians(180))
    """
    asked = request.for_keying(targets, pivot, keep_orientation).by_rotation_or_angle(rotation, angle, axis, space)
    outcome, turn = animating.rotate_animation(asked, JobOptions())
    _warn(outcome)
    return turn.matrix()


def move_hinge(
    targets: "Targets" = None, pivot: "PivotLike" = None, *, axis: "Axis | None" = None, space: str = "GLOBAL"
) -> None:
    """Move the hinge of each target's arcs, and any saved pivot on it, to `pivot` on the target as it stands now.

    The first pose, the angles and the timing stay, and so does the direction if no axis is given.
    Of several hinges, it is the one at the current frame.

    >>> pivot_rotate.animate(D.objects["Door"], (1, 0, 0), angle=radians(90), frames=(1, 24))
    >>> pivot_rotate.move_hinge(D.objects["Door"], (2, 0, 0), axis="-Z")
    """
    asked = request.for_keying(targets, pivot).with_axis(axis, space)
    _warn(moving_hinges.move_hinge(asked, axis is not None, JobOptions()).outcome)


def move_animation(targets: "Targets" = None) -> None:
    """Take each target's whole keyed motion to where the target has just been put, unkeyed. Arcs stay arcs.

    >>> pivot_rotate.animate(D.objects["Door"], (1, 0, 0), angle=radians(90), frames=(1, 24))
    >>> D.objects["Door"].location.x += 3
    >>> pivot_rotate.move_animation(D.objects["Door"])
    """
    _warn(moving_animation.move_animation(request.resolve_keyable_targets(targets), JobOptions()))


def origin_to_pivot(targets: "Targets" = None, pivot: "PivotLike" = None) -> None:
    """Put each object's origin on `pivot`. Its geometry, children and saved pivots stay where they are, at every frame.

    A door on one hinge is left with rotation keys alone. Data that others use too is copied.

    >>> pivot_rotate.origin_to_pivot(D.objects["Door"], (1, 0, 0))
    """
    _warn(origins.origin_to_pivot(request.for_turning(targets, pivot).with_axis(None), JobOptions()))


def save_pivot(
    targets: "Targets",
    name: str,
    pivot: "PivotLike" = None,
    *,
    axis: "Axis | None" = None,
    space: str = "GLOBAL",
    limits: tuple[float, float] | None = None,
) -> None:
    """Keep a pivot on each of `targets`, where it follows them. It replaces one of that name.

    `pivot`, `axis` and `space` are those of `rotate`. With no axis, it is a point alone.
    A hinge counts its angle from how the target stands now. `limits` is the least and the most of that, in radians.

    >>> pivot_rotate.save_pivot(D.objects["Door"], "Hinge", (1, 0, 0), axis="Z")
    >>> R = pivot_rotate.rotate(D.objects["Door"], "Hinge", angle=radians(90))
    """
    asked = request.for_turning(targets, pivot).with_axis(axis, space)
    has_axis = axis is not None
    _warn(saving.save_pivot(asked, name, has_axis, JobOptions(), limits))


def saved_pivots(target: "Object | PoseBone") -> dict[str, Pivot]:
    """Return the pivots that are saved on `target`, by name.

    Each has .point and .axis, as they are in the world now. The axis of a pivot that is only a point is None.
    A hinge also has .angle, by which the target is open, and .limits or None.

    >>> names = list(pivot_rotate.saved_pivots(D.objects["Door"]))
    """
    outcome, pivots = saving.saved_pivots(target)
    _warn(outcome)
    return pivots


def remove_pivot(targets: "Targets", name: str) -> None:
    """Remove the saved pivot of that name from each of `targets`.

    >>> pivot_rotate.save_pivot(D.objects["Door"], "Corner", (1, 0, 0))
    >>> pivot_rotate.remove_pivot(D.objects["Door"], "Corner")
    """
    _warn(saving.remove_pivot(request.resolve_targets(targets), name, JobOptions()))


def _warn(outcome: Outcome) -> None:
    """Give the script that has called one of the functions above a `PivotWarning` for each of the job's warnings."""
    caller = sys._getframe(2)
    module = caller.f_globals.get("__name__", "")
    for message in outcome.obstacles:
        # `warnings.warn` would show each message once for a line, and in the console every call is on line 1.
        warnings.warn_explicit(message, PivotWarning, caller.f_code.co_filename, caller.f_lineno, module)
