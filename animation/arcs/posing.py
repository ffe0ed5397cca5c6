"""Auto-keying that makes arcs. Blender inserts the keys, on curves that hold the pose keys alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core import arcs
from ...core.arcs import Space
from ...core.errors import PivotError
from ...core.rotations import Array
from ...core.turn import Turn
from ...scene import evaluation, naming
from ...scene.columns import Columns
from ...scene.dependencies import Dependencies, DependencyOrder
from ...scene.naming import Item
from ...targets.obstacles import listed
from ...targets.options import pose_mirror
from ...targets.outcome import Outcome
from .. import autokey, obstacles
from ..edits import Edits, curve_of, has_keys
from .rebuilding import rebuild
from .sheet import Sheet

_ASTRAY = "its arcs were out of date, so the pose that it started from may be off the hinge. Undo, and Refit Arcs first"


@dataclass
class NewPose:
    """A keyed target, as it stood before a turn."""

    item: Item
    leader: Item  # itself, or the bone that it mirrors
    space: Space
    arc: Array  # the turn
    sheet: Sheet = field(init=False)
    offers: dict[float, Array] = field(default_factory=dict)  # by the first frame of a stretch
    added: list[int] = field(default_factory=list)  # the channels that had no curve

    @cached_property
    def values(self) -> Array:
        """After the turn."""
        columns = Columns([self.item])
        return np.r_[columns.vectors("location")[0], columns.rotations([self.space.mode])[0]]

    @cached_property
    def moved(self) -> list[int]:
        """A whole turn may leave every number as it was, and still needs a key."""
        found = np.flatnonzero(self.values != self.space.pose.values[0]).tolist()
        return found or [0 if self.arc["keep_orientation"] else 3] * int(abs(self.arc["angle"]) > 1)

    def prepare(self, edits: Edits, rules: autokey.Rules) -> None:
        item = self.item
        if cause := obstacles.cause(item, self.moved, in_own_time=True):
            raise PivotError(cause)
        self.time = naming.owner_of(item).animation_data.nla_tweak_strip_time_to_scene(rules.frame, invert=True)
        self.is_keyed = rules.will_key([curve_of(item, channel) for channel in self.moved], item, self.time)
        self.sheet = sheet = Sheet(item, self.space.pose, [self.time] * self.is_keyed)
        if cause := sheet.fixed_cause():
            raise PivotError(cause)
        self.added = [channel for channel in range(7) if sheet.live.curves[channel] is None]
        before, after = sheet.beside(self.time) if self.is_keyed else (None, None)
        is_between = None not in (before, after) and self.time not in sheet.live.frames
        self.is_astray = is_between and sheet.live.is_out_of_date()
        angle = float(self.arc["angle"])
        if before is not None:
            self.offers[before] = arcs.by(self.arc, sheet.swept(self.arc, before, self.time) + angle)
        if after is not None:
            self.offers[sheet.frames[sheet.at(self.time)]] = arcs.by(
                self.arc, sheet.swept(self.arc, self.time, after) - angle
            )
        if (before is None) != (after is None) and self.time not in sheet.live.frames:
            sheet.rows["ease"][sheet.at(after if before is None else before)] = 0  # it is no longer an end of the run

        for channel in set(range(7)).difference(self.added):
            edits.curve(item, channel)
        sheet.strip(edits)
        for frame in (each for each in (before, after) if each is not None):
            pose = sheet.rows[sheet.at(frame)]
            for channel in (channel for channel in self.moved if not pose["keyed"][channel]):
                sheet.lay(edits, channel, [frame], [pose["values"][channel]])

    def finish(self, edits: Edits, rules: autokey.Rules, dependencies: Dependencies) -> str | None:
        item, sheet, mode = self.item, self.sheet, self.space.mode
        for channel in self.moved if self.is_keyed else ():
            curve = curve_of(item, channel)
            if rules.keying_set and (curve is None or abs(curve.evaluate(self.time) - self.values[channel]) > 1e-4):
                raise PivotError(f"the keying set leaves out {naming.channel_name(mode, channel)}. Add it to the set")
            autokey.insert(item, channel, rules)
        sheet.reread()
        for frame, arc in self.offers.items():
            sheet.offer(sheet.at(frame), arc)
        if rules.is_limited and not sheet.is_arc.any():
            raise PivotError("")  # no arc needs more keys than the user's settings give
        remark = rebuild(sheet, edits, dependencies)
        added = [naming.channel_name(mode, channel) for channel in self.added if curve_of(item, channel)]
        return f"its arc needs keys on {listed(added)} too" if added and rules.is_limited else remark


def before_turn(targets: Sequence[Item], turn: Turn, mirror: bool = False) -> list[NewPose]:
    """The scene must be evaluated. With `mirror`, the bones that X-Axis Mirror moves are among them."""
    twins = {item: twin for item in targets if mirror and (twin := pose_mirror.twin_of(item)) and has_keys(twin)}
    rows = [row for row, item in enumerate(targets) if has_keys(item) or item in twins]
    if not rows:
        return []
    carriers, pose, found = DependencyOrder.of(targets, Dependencies()).carriers, evaluation.read(targets), []
    for row in (row for row in rows if row not in carriers or not turn.brings_along):
        item, space = targets[row], Space.of(pose.take([row]))
        own = turn.at([row], space.pose)
        if row in carriers and not turn.rides:  # it keeps its orientation, and goes round a carrier that does too
            own = Turn(pose.position[carriers[row]], own.axis, own.angle, True)
        if has_keys(item):
            found.append(NewPose(item, item, space, space.arc(own)))
        if item in twins and twins[item] not in targets:
            other = Space.of(evaluation.read([twins[item]]))
            arc = other.arc(pose_mirror.mirrored_turn(own, space.pose, other.pose))
            found.append(NewPose(twins[item], item, other, arc))
    return found


def key_with_arcs(
    changes: list[tuple[Item, str]], poses: list[NewPose], rules: autokey.Rules, outcome: Outcome
) -> set[Item]:
    """Returns the targets that got a pose. One that cannot have its arcs is keyed as Blender would key it."""
    dependencies = Dependencies()
    due = [pose for pose in poses if pose.leader not in outcome.blocked and pose.moved]
    with Edits([pose.item for pose in due], in_place=True, posing=True) as edits:

        def give_up(pose: NewPose, cause: PivotError) -> None:
            edits.undo(pose.item)
            due.remove(pose)
            if str(cause) and pose.moved[0] < 3:  # on the spot, there is no corner to cut
                outcome.warnings[pose.item] = f"its keys make no arc, since {cause}"

        for pose in list(due):
            try:
                pose.prepare(edits, rules)
            except PivotError as cause:
                give_up(pose, cause)
        autokey.key_changes(changes, rules)
        for pose in list(due):
            try:
                if remark := pose.finish(edits, rules, dependencies):
                    outcome.remarks[pose.item] = remark
                if pose.is_astray:
                    outcome.warnings[pose.item] = _ASTRAY
            except PivotError as cause:
                give_up(pose, cause)
                autokey.key_changes([change for change in changes if change[0] == pose.item], rules)
    return {pose.item for pose in due if pose.is_keyed}
