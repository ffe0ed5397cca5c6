"""Finding the arc between two poses that the record does not have as they are."""

from dataclasses import dataclass, replace
from math import cos, pi, radians, remainder, tau

import numpy as np

from ....core import channels
from ....core.arrays import ROTATION, ChannelValues
from ....core.rotations import largest
from ....core.tolerances import EXACT
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..motion import KeyedPose

_NOTICEABLE_WOBBLE = radians(1)
_KEYING_NOISE = 5e-6  # a pose that is off its hinge by less was only rounded, and keeps its numbers


@dataclass(frozen=True)
class Clues:
    """Two neighbouring poses, and all that is known of how the one may turn into the other."""

    start: KeyedPose
    end: KeyedPose
    old_arc: Arc | None  # roughly how the stretch turned before it changed, if it was all arcs
    stays_an_arc: bool  # even if no known hinge fits
    old_start_values: ChannelValues | None  # those of the recorded pose that `start` comes from
    is_just_keyed: bool  # the user has just keyed one of the two
    last_turn: Arc | None  # what the turn that made that pose has added to the stretch
    recorded_hinges: list[Hinge]  # that the target has turned about, the nearest first
    offered_hinges: list[Hinge]  # its last pivot and its saved ones, where the user has keyed either pose
    has_pivot_angle: bool  # the poses' angles are those of the Pivot Angle, and not of an Euler channel


@dataclass(frozen=True)
class NewArc:
    """The arc that was found for a stretch, or None if the stretch is plain, and how well it fits."""

    arc: Arc | None
    has_no_slide: bool = False  # the turn alone, about a known hinge, takes the one pose to the other
    has_no_turn: bool = False  # it was an arc, and only its move is left
    has_new_hinge: bool = False  # which nothing but the two poses suggests


def find(clues: Clues, space: ChannelSpace) -> NewArc:
    """Return the arc that joins the two poses of the `clues`, if any does. The first of these that fits is taken.

    1. A turn about a known hinge, or about the point of the last turn.
    2. For a stretch that must stay an arc, its old arc, moved along with both poses.
    3. For such a stretch, a turn about whatever hinge the two poses imply. A tumble rather slides, if that will do.

    A plain stretch stays plain if the arc would lose whole turns that its keys make.
    """
    if _has_only_move_left(clues, space):
        return NewArc(None, has_no_turn=True)
    found = _about_known_hinge(clues, space) or NewArc(_about_last_pivot(clues, space))
    if found.arc is not None:
        return NewArc(None) if _would_unwind(found.arc, clues, space) else found
    if not clues.stays_an_arc:
        return NewArc(None)
    carried = _about_carried_hinge(clues, space)
    if carried is not None:
        return NewArc(carried)
    if clues.old_arc.is_tumble:
        start, end = clues.start.values, clues.end.values
        sliding = space.arc_about(clues.old_arc.hinge, start, end, clues.old_arc.angle)
        if space.shows_outline(sliding.hinge, start) and _has_rotation_of(sliding, start, end, space):
            return NewArc(sliding)
    return NewArc(space.implied_arc(clues.start.values, clues.end.values, clues.old_arc), has_new_hinge=True)


def loses_turns(turns: list[Arc | None], clues: Clues, space: ChannelSpace) -> bool:
    """Return whether the `turns` of a stretch lead to its end by another way round than its plain keys will take."""
    start, end = clues.start.values, clues.end.values
    known = [turn for turn in turns if turn is not None and turn.angle and not turn.hinge.keep_orientation]
    if not known:
        return False
    hinge = known[0].hinge
    if space.mode in channels.EULER_ORDERS and abs(end - start)[ROTATION].max() > pi + EXACT:
        return False  # the numbers are wound, so they do not take the short way
    angle = sum(turn.angle * float(turn.hinge.axis @ hinge.axis) for turn in known)
    leads_there = _has_rotation_of(Arc(hinge, angle), start, end, space)
    return bool(leads_there and abs(angle - space.angle_in_numbers(hinge, start, end)) > pi)


def plain_keys_miss(turn: Arc, start: KeyedPose, end: KeyedPose, space: ChannelSpace) -> bool:
    """Return whether the turn leads from the one pose's rotation to the other's, and plain keys would not make it."""
    leads_there = turn.angle != 0 and _has_rotation_of(turn, start.values, end.values, space)
    if not leads_there or turn.hinge.keep_orientation or space.turning_channel(turn.hinge, start.values, end.values):
        return False
    return not _plain_keys_will_do(turn, start.values, end.values, space)


def leaves_pivot(old_arcs: list[Arc | None], clues: Clues, space: ChannelSpace) -> bool:
    """Return whether a plain stretch rotates about a pivot that it does not keep to.

    That is the pivot of its last turn, if the rotation is just that turn, or of an arc that it has taken the place of.
    """
    start, end = clues.start.values, clues.end.values

    def is_off_origin(turn: Arc | None) -> bool:
        if turn is None or turn.angle == 0 or turn.hinge.keep_orientation:
            return False
        return not (space.is_on_the_spot(turn.hinge, start) or space.is_on_the_spot(turn.hinge, end))

    if is_off_origin(clues.last_turn) and _has_rotation_of(clues.last_turn, start, end, space):
        return True
    rotates = largest(space.rotation(start) - space.rotation(end)) > EXACT
    return bool(rotates) and any(map(is_off_origin, old_arcs))


def leaves_floor(found: Arc | None, wanted: list[Arc | None], clues: Clues, space: ChannelSpace) -> bool:
    """Return whether any of the turns that a stretch was given is a tumble, and the arc that was found is none."""
    if not any(arc is not None and arc.is_tumble and abs(arc.angle) > EXACT for arc in wanted):
        return False
    start, end = clues.start.values, clues.end.values
    if found is None:
        return bool(abs(end - start).max() > EXACT)
    is_tumble_or_hold = found.is_tumble or abs(found.angle) <= EXACT
    return not (is_tumble_or_hold and space.fits(found, start, end))


def put_on_hinge(pose: KeyedPose, other: KeyedPose, arc: Arc, space: ChannelSpace) -> KeyedPose:
    """Return the newly keyed `pose`, moved to exactly where the arc takes its neighbour, the `other`.

    The user posed it from what the fitted keys played, which is slightly off the arc, and such errors would add up.
    """
    exact = space.numbers_near(space.turned_values(arc.hinge, other.values, arc.angle), pose.values)
    is_off = abs(exact - pose.values) > _KEYING_NOISE * np.maximum(1, abs(exact))
    return replace(pose, values=np.where(is_off, exact, pose.values))


def _has_rotation_of(arc: Arc, start: ChannelValues, end: ChannelValues, space: ChannelSpace) -> bool:
    """Return whether the arc takes the rotation of `start` to that of `end`, wherever it takes the position."""
    rotation, _ = space.turned(arc.hinge, start, arc.angle)
    return bool(largest(rotation - space.rotation(end)) < EXACT)


def _has_only_move_left(clues: Clues, space: ChannelSpace) -> bool:
    """Return whether an arc's two poses have come to have the same angle and rotation, in different places."""
    start, end = clues.start.values, clues.end.values
    if not clues.stays_an_arc or abs(clues.old_arc.angle) > EXACT:
        return False
    is_turned_alike = bool(largest(space.rotation(start) - space.rotation(end)) < EXACT)
    return is_turned_alike and not space.fits(clues.old_arc, start, end)


def _about_known_hinge(clues: Clues, space: ChannelSpace) -> NewArc | None:
    """Return the arc about a hinge that the target has used, or that the user has offered, if one fits."""
    start, end, old_arc = clues.start.values, clues.end.values, clues.old_arc
    for hinge in _hinges_to_try(clues):
        is_own = old_arc is not None and hinge is old_arc.hinge  # the stretch had this hinge before it changed
        is_counted = hinge in clues.recorded_hinges and (old_arc is None or hinge.direction_along(old_arc.hinge) == 1)
        expected_angle = _expected_angle(hinge, clues, space, angles_are_about_hinge=is_own or is_counted)
        arc = space.arc_about(hinge, start, end, expected_angle)

        # Two poses that are the same would fit any hinge, so only the stretch's own or the last may have no turn.
        turns = abs(arc.angle) > EXACT
        is_surely_its_hinge = is_own or _was_turned_about(hinge, clues.last_turn)
        if (turns or is_surely_its_hinge) and space.fits(arc, start, end):
            return NewArc(arc, has_no_slide=True)
        # The target may also move along the hinge, as a cap does when it is unscrewed, if that is surely its hinge.
        may_slide = turns and is_surely_its_hinge
        if may_slide and space.fits(arc, start, end, sliding=True):
            return NewArc(arc)
        spin = _spin_on_the_move(arc, clues, space) if may_slide else None
        if spin is not None:
            return NewArc(spin)
    return None


def _spin_on_the_move(arc: Arc, clues: Clues, space: ChannelSpace) -> Arc | None:
    """Return the arc of a target that turns about its own origin, and also moves in a straight line.

    That is None where plain keys make the same turn, since they keep the path and the timing of the move.
    """
    start, end = clues.start.values, clues.end.values
    is_on_the_spot = space.is_on_the_spot(arc.hinge, start) or space.is_on_the_spot(arc.hinge, end)
    if not is_on_the_spot or arc.hinge.keep_orientation or space.turning_channel(arc.hinge, start, end):
        return None
    if clues.old_arc is None and _plain_keys_will_do(arc, start, end, space):
        return None
    spin = replace(arc, hinge=replace(arc.hinge, point=space.position(start)))
    return spin if _has_rotation_of(spin, start, end, space) else None


def _plain_keys_will_do(arc: Arc, start: ChannelValues, end: ChannelValues, space: ChannelSpace) -> bool:
    """Return whether they go the same way round as the arc, and keep to its axis.

    Beyond a half turn they never do, since the next step of the turn could not be told from a step back.
    """
    if abs(arc.angle) > pi + EXACT or abs(arc.angle - space.angle_in_numbers(arc.hinge, start, end)) > pi:
        return False
    halfway = space.rotation((start + end) / 2) @ space.rotation(start).T
    return bool(arc.hinge.axis @ halfway @ arc.hinge.axis > cos(_NOTICEABLE_WOBBLE))


def _hinges_to_try(clues: Clues) -> list[Hinge]:
    """Return the hinges that may join the two poses, the likeliest first.

    The order matters, since poses that are whole turns apart would fit any of them.
    """
    own = [clues.old_arc.hinge] if clues.old_arc else []
    were_neighbours = clues.start.old_index is not None and clues.end.old_index == clues.start.old_index + 1
    if own and clues.old_arc.is_spin and were_neighbours:
        return own  # a wheel that is steered would fit the steering's hinge, and stop spinning

    others = [*clues.recorded_hinges, *clues.offered_hinges]
    just_used = [hinge for hinge in others if _was_turned_about(hinge, clues.last_turn)]
    return list(dict.fromkeys([*own, *just_used, *others]))


def _expected_angle(hinge: Hinge, clues: Clues, space: ChannelSpace, angles_are_about_hinge: bool) -> float:
    """Return roughly how far the stretch turns about the hinge. Its poses cannot tell whole turns, or which way round.

    The Pivot Angle knows best, if the poses' `angles_are_about_hinge` and the user has not wound an Euler channel.
    Next best is the turn that was just made, and last the way that Blender would go between two plain keys.
    """
    start, end, turn = clues.start, clues.end, clues.last_turn
    added = turn.angle * hinge.direction_along(turn.hinge) if turn else 0.0  # zero if it was about another hinge
    is_one_channel = space.turning_channel(hinge, start.values, end.values) is not None
    is_wound_by_hand = is_one_channel and (start.has_new_values or end.has_new_values)

    has_pivot_angles = clues.has_pivot_angle and None not in (start.angle, end.angle)
    if has_pivot_angles and angles_are_about_hinge and not is_wound_by_hand:
        return end.angle - start.angle
    if added and not is_one_channel:  # a single Euler channel counts the whole turns itself
        shortest = float(space.angles_between(hinge, start.values, end.values))
        return remainder(shortest - added, tau) + added  # with the whole turns that bring it nearest to `added`
    return space.angle_in_numbers(hinge, start.values, end.values)


def _about_last_pivot(clues: Clues, space: ChannelSpace) -> Arc | None:
    """Return the arc about the pivot of the last turn, with whatever axis joins the two poses. None if none does.

    This serves a target that was turned twice about one point: that makes one turn, about yet another axis.
    """
    turn, old_arc = clues.last_turn, clues.old_arc
    if turn is None or turn.is_tumble:
        return None
    keeps_orientation = turn.hinge.keep_orientation
    # The poses cannot tell whole turns, so those come from the old arc if it is of the same kind, or from the turn.
    like = old_arc if old_arc is not None and old_arc.hinge.keep_orientation == keeps_orientation else turn
    through_pivot = Hinge(turn.hinge.point, like.hinge.axis, keeps_orientation)
    arc = space.arc_round_point(clues.start.values, clues.end.values, Arc(through_pivot, like.angle))
    return arc if arc is not None and abs(arc.angle) > EXACT else None


def _would_unwind(arc: Arc, clues: Clues, space: ChannelSpace) -> bool:
    """Return whether making this arc of a plain stretch would take away a spin that its Euler keys have.

    That happens when a wheel whose spin was keyed by hand is steered: the arc would have only the steering.
    """
    if clues.old_arc is not None or not clues.is_just_keyed or space.mode not in channels.EULER_ORDERS:
        return False
    wound = float(abs(clues.end.values - clues.start.values)[ROTATION].max())
    lost_angle = max(0.0, wound - abs(arc.angle))
    return Arc(arc.hinge, lost_angle).is_spin


def _about_carried_hinge(clues: Clues, space: ChannelSpace) -> Arc | None:
    """Return the old arc in its new place, if both poses were moved together, as by an offset of the curves."""
    start, end = clues.start, clues.end
    if clues.old_start_values is None or not (start.has_new_values and end.has_new_values):
        return None
    hinge = space.carried(clues.old_arc.hinge, clues.old_start_values, start.values)
    arc = space.arc_about(hinge, start.values, end.values, clues.old_arc.angle)
    return arc if space.fits(arc, start.values, end.values, sliding=True) else None


def _was_turned_about(hinge: Hinge, turn: Arc | None) -> bool:
    """Return whether the turn that made a new pose was about this hinge."""
    return turn is not None and turn.angle != 0 and hinge.direction_along(turn.hinge) != 0
