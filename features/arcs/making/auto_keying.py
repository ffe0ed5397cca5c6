"""Auto-keying that makes arcs. Blender's own keying inserts the pose, and a refit joins it to its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....animation import autokey, curve_obstacles, keys, splicing
from ....animation.clips import action_time, curve_of, has_keys
from ....animation.edits import Edits
from ....core.arrays import CHANNELS, LOCATION_CHANNELS, ROTATION, ChannelValues
from ....core.errors import PivotError
from ....core.pose import Pose
from ....core.turn import Turn
from ....scene import evaluation, naming
from ....scene.columns import Columns
from ....scene.dependencies import Dependencies, DependencyOrder
from ....scene.naming import Item
from ....targets.obstacles import channel_names
from ....targets.options import pose_mirror
from ....targets.outcome import Outcome
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..refit.joining import NewPose
from ..refit.target_arcs import TargetArcs
from ..target_curves import TargetCurves
from . import last_turns

Changes = list[tuple[Item, str]]  # each item with the name of a property that has changed

_SURELY_A_TURN = 1  # radians. A turn this large that changes no number is a whole one, and not a rounded-off nudge
_KEYED = 1e-4  # how nearly a curve must play a value for the keying set to have keyed it


@dataclass
class TurnedTarget:
    """A keyed target, as it stood before a turn."""

    item: Item
    leader: Item  # itself, or the bone that it mirrors
    space: ChannelSpace
    turn: Arc

    @property
    def old_values(self) -> ChannelValues:
        """The values before the turn."""
        return self.space.pose.values[0]

    @cached_property
    def values(self) -> ChannelValues:
        """The values after the turn."""
        columns = Columns([self.item])
        return np.concatenate([columns.vectors("location")[0], columns.rotations([self.space.mode])[0]])

    @cached_property
    def moved(self) -> list[int]:
        """The channels that need a key. A whole turn may leave every number as it was, and still needs one."""
        changed = np.flatnonzero(self.values != self.old_values).tolist()
        if changed or abs(self.turn.angle) < _SURELY_A_TURN:
            return changed
        # Any one channel of the part that went round will do.
        return [0 if self.turn.hinge.keep_orientation else ROTATION.start]


def before_turn(targets: Sequence[Item], turn: Turn, mirror: bool = False) -> list[TurnedTarget]:
    """Note how each target that has keys stands before a turn, so that its new pose can be joined by arcs afterwards.

    With `mirror`, the twins that X-Axis Mirror moves are among them. The scene must be evaluated.
    """
    twins = {item: pose_mirror.twin_of(item) for item in targets} if mirror else {}
    twins = {item: twin for item, twin in twins.items() if twin is not None and has_keys(twin)}
    rows = [row for row, item in enumerate(targets) if has_keys(item) or item in twins]
    if not rows:
        return []

    carrier_of = DependencyOrder.of(targets, Dependencies()).carriers
    pose = evaluation.read(targets)
    found = []
    for row in rows:
        if row in carrier_of and turn.brings_along:  # its carrier gives it the whole turn, so its own channels stay
            continue
        item = targets[row]
        space = ChannelSpace.of(pose.take([row]))
        own = _own_turn(turn, row, pose, carrier_of.get(row))
        if has_keys(item):
            found.append(TurnedTarget(item, leader=item, space=space, turn=space.arc_of(own)))
        if item in twins and twins[item] not in targets:
            twin_space = ChannelSpace.of(evaluation.read([twins[item]]))
            mirrored = pose_mirror.mirrored_turn(own, space.pose, twin_space.pose)
            found.append(TurnedTarget(twins[item], leader=item, space=twin_space, turn=twin_space.arc_of(mirrored)))
    return found


def _own_turn(turn: Turn, row: int, pose: Pose, carrier: int | None) -> Turn:
    """Return the turn that one target's own channels make, which leaves out what its carrier gives it.

    `row` is the target's row in `pose`, and `carrier` that of the target that takes it along, if any does.
    """
    own = turn.at([row], pose.take([row]))
    if carrier is None or turn.rides:
        return own
    # With Keep Orientation the carrier moves without turning, so the rider has yet to go round it.
    return Turn(pose.position[carrier], own.axis, own.angle, keep_orientation=True)


def key_with_arcs(changes: Changes, turned: list[TurnedTarget], rules: autokey.Rules, outcome: Outcome) -> set[Item]:
    """Auto-key the changes that a turn has made, and join each new pose to its neighbours by arcs.

    `turned` is what `before_turn` returned. Return the targets that have every key that an arc needs. The rest are
    keyed plainly. Warnings and remarks are added to `outcome`.
    """
    moved = [target for target in turned if target.leader not in outcome.blocked and target.moved]
    with Edits([target.item for target in moved], in_place=True) as edits:
        keyer = _Keyer(changes, rules, edits)
        ready = [target for target in moved if keyer.prepare(target)]
        autokey.key_changes(keyer.changes, rules)
        with_arcs = {target.item for target in ready if keyer.finish(target)}
    outcome.add(edits.outcome)
    return with_arcs


class _Keyer:
    """The steps on either side of Blender's keying."""

    def __init__(self, changes: Changes, rules: autokey.Rules, edits: Edits) -> None:
        self.changes = changes
        self.rules = rules
        self.edits = edits
        self.dependencies = Dependencies()
        self.without_curve: dict[Item, list[int]] = {}  # the channels that had none before the turn

    def prepare(self, target: TurnedTarget) -> bool:
        """Make the target ready for Blender to key its new pose, and return whether it can have arcs.

        It cannot if its curves cannot be edited, or if the user's auto-keying settings give it no pose on this frame.
        """
        item = target.item
        cause = curve_obstacles.cause(item, target.moved, in_own_time=True)
        if cause:
            self._warn(target, cause)
            return False
        if not self.rules.will_key([curve_of(item, channel) for channel in target.moved], item, self._time(item)):
            # In Replace mode Blender would key over an inner key on this frame, so the target is not keyed at all.
            if "INSERTKEY_REPLACE" in self.rules.options:
                self.changes = [change for change in self.changes if change[0] != item]
            return False

        self.without_curve[item] = [channel for channel in CHANNELS if curve_of(item, channel) is None]
        for channel in set(CHANNELS).difference(self.without_curve[item]):
            self.edits.curve(item, channel)  # so that Blender's keys can be taken back too
        self._pin_neighbours(target, target.moved)
        return True

    def finish(self, target: TurnedTarget) -> bool:
        """Join the pose that was just keyed to its neighbours. Return False if it had to be keyed again plainly."""
        try:
            has_arcs = self._refit(target)
            # That has keyed every channel that moved. With no arc, those keys are taken back if a keying set or
            # Only Insert Available might have left some out.
            if has_arcs or not self.rules.may_skip_channels:
                return True
        except PivotError as cause:
            self._warn(target, str(cause))
        self._key_plainly(target)
        return False

    def _refit(self, target: TurnedTarget) -> bool:
        """Make the arcs beside the new pose, and note what there is to report. Return whether the target has any."""
        item = target.item
        self._key_moved_channels(target)
        self.edits.keep_unkeyed_changes(item)
        target_arcs = TargetArcs(item, target.space, self.edits, self.dependencies)
        turn = last_turns.with_unkeyed_steps(target.turn, target.old_values, target_arcs)
        new_pose = NewPose(self._time(item), turn, last_turns.saved_hinges(item, target.space), is_surely_keyed=True)
        if not target_arcs.refit(new_pose):
            return False

        added = [channel for channel in self.without_curve[item] if curve_of(item, channel)]
        if added and self.rules.may_skip_channels:
            self.edits.remark(item, f"its arc needs keys on {channel_names(target.space.mode, added)} too")
        return True

    def _key_moved_channels(self, target: TurnedTarget) -> None:
        """Key every channel that moved, as an arc needs, whatever Only Insert Available and Only Insert Needed say.

        A keying set is respected: if it has left one of them without its key, raise `PivotError`.
        """
        item = target.item
        for channel in target.moved:
            curve = curve_of(item, channel)
            is_keyed = curve is not None and abs(curve.evaluate(self._time(item)) - target.values[channel]) <= _KEYED
            if self.rules.keying_set and not is_keyed:
                name = naming.channel_name(target.space.mode, channel)
                raise PivotError(f"the keying set leaves out {name}. Add it to the set")
            autokey.insert(item, channel, self.rules)

    def _key_plainly(self, target: TurnedTarget) -> None:
        """Take back the target's edits and key it again, with no more curves than the user's settings give.

        The poses before and after are still kept as they were.
        """
        self.edits.undo(target.item)
        self._pin_neighbours(target, [channel for channel in target.moved if curve_of(target.item, channel)])
        autokey.key_changes([change for change in self.changes if change[0] == target.item], self.rules)
        self.edits.keep_unkeyed_changes(target.item)

    def _pin_neighbours(self, target: TurnedTarget, channels: list[int]) -> None:
        """Key these channels at the poses before and after the current frame, with the values that play there.

        Otherwise the new key would change those poses on each channel that has no key at them.
        """
        curves = TargetCurves(target.item)
        time = self._time(target.item)
        frames = curves.pose_frames()
        neighbours = [*frames[frames < time - keys.SAME_KEY][-1:], *frames[frames > time + keys.SAME_KEY][:1]]
        for channel in channels:
            old = curves.keys[channel]
            if not len(old):
                new = keys.automatic(neighbours, [target.old_values[channel]] * len(neighbours))
            else:
                new = old
                for frame in neighbours:
                    new = splicing.with_key_at(new, curves.curves[channel], frame)
            if len(new) > len(old):
                write = keys.set_and_place_handles if keys.is_still(new) else keys.set_keeping_shape
                write(self.edits.curve(target.item, channel), new)

    def _time(self, item: Item) -> float:
        """Return the frame that is being keyed, in the time of the item's action."""
        return action_time(naming.owner_of(item), self.rules.frame)

    def _warn(self, target: TurnedTarget, cause: str) -> None:
        """Warn that the target's keys make no arc, if its location has moved.

        A turn on the spot has no corner to cut, so plain keys serve it.
        """
        if target.moved[0] in LOCATION_CHANNELS:  # the channels are in order, with the location first
            self.edits.outcome.warn(target.item, f"its keys make no arc, since {cause}")
