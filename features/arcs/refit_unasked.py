"""The refit that follows an edit in a window by itself. It looks only at the actions that have changed."""

from collections.abc import Container, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import bpy
from bpy.types import Object

from ...animation.action_records import Records, address_of, path_part
from ...animation.clips import has_keys
from ...animation.edits import Edits
from ...scene import evaluation, naming, selection
from ...scene.dependencies import Dependencies
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .channel_space import ChannelSpace
from .making import hand_keys, last_turns
from .record import lookup
from .refit import adopting
from .refit.each_target import adopt_or_warn, for_each
from .refit.target_arcs import TargetArcs
from .target_curves import TargetCurves

_MOST_WATCHED = 200  # selected targets that are watched for their first arc, so that a huge selection stays quick


def due_for_refit(edited_actions: set[int], may_be_pasted: bool = False) -> list[Item]:
    """Return the targets that play one of the edited actions, each given by its `session_uid`, and need a refit.

    If keys `may_be_pasted`, the selection is searched for arcs that have no record yet.
    """
    records = Records(lookup.SHELF)
    stale = [item for owner in _players_of_arcs(edited_actions) for item in _out_of_date_in(owner, records)]
    pasted = _with_unknown_arcs(edited_actions) if may_be_pasted else ()
    return list(dict.fromkeys([*stale, *pasted, *_newly_keyed(edited_actions)]))


def refit_edited(due: list[Item], moved_by_hand: Container[int] = ()) -> Outcome:
    """Refit the targets that are due.

    `moved_by_hand` has the `session_uid` of each object that the user has posed on this frame, whose keys here are
    meant as they are.
    """
    if not due:
        return Outcome()
    with evaluation.evaluated(due), Edits(due, in_place=True) as edits:
        return for_each(due, partial(_refit, edits, Dependencies(), moved_by_hand), edits)


def actions_of_selection() -> set[int]:
    """Return the `session_uid` of each action that a selected object plays."""
    found = map(_action_uid, islice(bpy.context.view_layer.objects.selected, _MOST_WATCHED))
    return {uid for uid in found if uid is not None}


def selected_with_edits(edited_actions: set[int]) -> list[Item]:
    """Return the selected objects or bones that play one of these actions."""
    watched = _watched() if edited_actions else []
    return [item for item in watched if _action_uid(naming.owner_of(item)) in edited_actions]


def forget_all() -> None:
    """Forget what is known of the user's poses, as when the file is closed."""
    last_turns.forget_all()
    hand_keys.forget_all()


def _action_uid(obj: Object) -> int | None:
    data = obj.animation_data
    return None if data is None or data.action is None else data.action.session_uid


def _players_of_arcs(edited_actions: set[int]) -> list[Object]:
    """Return the scene's objects that play one of these actions, if it has any record."""
    edited = (action for action in bpy.data.actions if action.session_uid in edited_actions) if edited_actions else ()
    with_records = {action.session_uid for action in edited if lookup.SHELF.has_any(action)}
    return [obj for obj in bpy.context.scene.objects if _action_uid(obj) in with_records] if with_records else []


def _out_of_date_in(owner: Object, records: Records) -> list[Item]:
    """Return those among the object and its bones whose arcs need a refit.

    A rig has many bones, so it first tries only those that have a record under their own name.
    """
    data = owner.animation_data
    recorded_paths = set(map(path_part, lookup.SHELF.addresses(data.action)))
    items: list[Item] = [owner, *(owner.pose.bones if owner.pose else ())]
    named = [item for item in items if path_part(address_of(data, item)) in recorded_paths]
    changed = [item for item in named if not lookup.is_as_recorded(TargetCurves(item))]
    stale = [item for item in changed if lookup.is_out_of_date(item, records)]

    # A record under a name that no item has, or under the name of an item that it does not belong to, shows a renaming.
    has_record_of_renamed_bone = len(named) < len(recorded_paths) or len(stale) < len(changed)
    if has_record_of_renamed_bone:
        return [item for item in items if has_keys(item) and lookup.is_out_of_date(item, records)]
    return stale


def _watched() -> list[Item]:
    """Return the selected objects or bones, or the first of very many, and the twins that a flipped paste would key."""
    if bpy.context.mode not in ("OBJECT", "POSE"):
        return []
    selected = list(islice(selection.selected(in_view=False), _MOST_WATCHED))
    twins = filter(None, map(naming.opposite_of, selected))
    return list(dict.fromkeys([*selected, *twins]))


def _with_unknown_arcs(edited_actions: set[int]) -> Iterator[Item]:
    """Yield the selected targets whose edited action has generated keys and no entry for them, as after a paste."""
    for item in selected_with_edits(edited_actions):
        if not lookup.has_entry(item) and adopting.has_generated_keys(TargetCurves(item)):
            yield item


def _newly_keyed(edited_actions: set[int]) -> Iterator[Item]:
    """Yield the selected targets that have no arcs yet, and on which a pose has just been keyed.

    The poses of the other selected targets with no arcs are noted, so that the next edit can be compared with them.
    """
    frame = bpy.context.scene.frame_float
    for item in filter(hand_keys.has_hinges, _watched()):
        is_edited = _action_uid(naming.owner_of(item)) in edited_actions
        if not is_edited and hand_keys.has_noted(item):
            continue  # what was noted is still true
        if lookup.has_entry(item):
            continue  # the poses from before its first arc stay noted, for an undo that goes back to that keying
        if is_edited and hand_keys.has_new_pose(TargetCurves(item), frame):
            yield item
        else:
            hand_keys.note_poses(item)


def _refit(
    edits: Edits, dependencies: Dependencies, moved_by_hand: Container[int], item: Item, space: ChannelSpace
) -> bool:
    """Refit one target after one edit, and return whether it has arcs. Whatever is changed and not keyed yet stays.

    `moved_by_hand` has the `session_uid` of each object that the user has just posed in the viewport.
    """
    target = TargetArcs(item, space, edits, dependencies)
    edits.keep_unkeyed_changes(item)
    if target.record is None and adopt_or_warn(target):
        return True
    new_pose = hand_keys.pose_to_join(target, bpy.context.scene.frame_float)
    was_posed = new_pose is not None and (new_pose.was_turned or naming.owner_of(item).session_uid in moved_by_hand)
    if was_posed and target.reads_as_angle_drag_at(new_pose.frame):
        # Its keys look like a drag of the angle curve, but the user has keyed what the viewport showed.
        new_pose = replace(new_pose, is_surely_keyed=True)
    had_arcs = lookup.has_entry(item)
    has_arcs = target.refit(new_pose, warns_of_doubts=True)
    if had_arcs and not lookup.has_entry(item):
        last_turns.note_arcs_gone(item)
    if not has_arcs:
        hand_keys.note_poses(item)  # with no record, only these can show which pose is new after the next edit
    return has_arcs
