"""Origin to Pivot: each object gets a new origin, and everything stays where it is at every frame."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ..animation.keying import Keying
from ..core.arrays import LOCATION, Points
from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import times
from ..core.tolerances import EXACT, SAME_VALUE
from ..features import arcs, whole_motion
from ..pivots import saved
from ..pivots.saved import Saved
from ..scene import actions, columns, evaluation, objects
from ..scene.naming import Item, owner_of
from ..targets import object_data
from ..targets.editing.splines import is_2d_curve
from ..targets.outcome import JobOptions, Outcome
from . import rolling, saving
from .origin_users import OriginUsers
from .request import Request

_PUT_RIGHT = "Set Origin had displaced its keys, and it now plays as it was keyed again"
_MAY_GO_BY_ORIGIN = {"CAST", "DISPLACE", "MIRROR", "NODES", "REMESH", "SCREW", "SIMPLE_DEFORM", "WARP", "WAVE"}


def origin_to_pivot(asked: Request, job_options: JobOptions) -> Outcome:
    """Put each target's origin on the request's pivot."""
    asked.refuse_floor("Origin to Pivot")
    if asked.editing:
        raise PivotError("An origin is moved in Object Mode. Leave Edit Mode")
    pivots = dict(zip(asked.targets, saving.in_own_spaces(asked, with_axis=False)))
    causes = {item: _obstacle(item, pivot) for item, pivot in pivots.items()}
    asked = asked.leaving_out({item: cause for item, cause in causes.items() if cause}, job_options.strict)
    new_origins = {item: np.array(pivots[item].point) for item in asked.targets if isinstance(item, Object)}
    targets = list(new_origins)

    old_pivots = {obj: saved.read(obj) for obj in targets}
    with evaluation.evaluated(targets):
        standing = evaluation.read(targets)
    users = OriginUsers(targets)
    with whole_motion.opened(targets, job_options, locks=False, references=users.objects) as keying:
        arcs.refit_out_of_date(targets, keying.edits).checked(strict=True)
        keyed = keying.timeline.poses(np.array([users.frame]), targets)
        users.note(keying)
        shifts: dict[Item, Points] = {
            obj: new_origins[obj] - _origin_of_keys(obj, standing.take([row]), keying)
            for row, obj in enumerate(targets)
        }
        with rolling.lifted_for_new_origins(keying, shifts):
            _shift_keys(keying, shifts)
        users.keep_in_place(new_origins, keying)
        for obj in targets:
            for text in _doubts(obj) if shifts[obj].any() else ():
                keying.edits.warn(obj, text)

    rolling.remove_emptied_curves(list(filter(rolling.may_have_roll, targets)))
    for row, obj in enumerate(targets):
        _keep_unkeyed_pose(obj, standing.take([row]), keyed.take([row]), new_origins[obj])
        if old_pivots[obj]:
            saved.write(obj, {name: _shifted(pivot, new_origins[obj]) for name, pivot in old_pivots[obj].items()})
    evaluation.update()
    outcome = Outcome(turned=len(targets))
    outcome.add(keying.edits.outcome)
    return asked.completed(outcome)


def _obstacle(item: Item, pivot: Saved | None) -> str | None:
    """Return why the item's origin cannot be put on this pivot of its own space, or None if it can."""
    if not isinstance(item, Object):
        return "a bone's origin is its head. Move that in Edit Mode"
    if pivot is None:
        return "it is scaled to zero, so the pivot has no place on it. Give it a scale"
    if objects.fixed_cause(item):
        return objects.fixed_cause(item)
    if item.type == "EMPTY":
        shows_something = item.instance_type == "COLLECTION" or item.empty_display_type == "IMAGE"
        return "what it shows would go along with its origin. Make that real first" if shows_something else None
    if item.instance_type in ("VERTS", "FACES") and item.children:
        return "its children are instanced on it, and would go along with its origin. Make the instances real first"
    if item.type not in object_data.MOVABLE_TYPES:
        return "its kind of data cannot be moved apart from its origin. Convert it to a mesh, or give it a parent"
    if object_data.is_from_library(item):
        return f'its data "{item.data.name}" comes from a library, so it cannot get another origin. Make it local'
    if is_2d_curve(item) and abs(pivot.point[2]) > EXACT:
        return "it is a 2D curve, so its origin cannot leave its plane. Make it 3D"
    return None


def _doubts(obj: Object) -> Iterator[str]:
    """Yield a warning for whatever goes by the object's origin and does not show now, so that it was not checked."""
    data = actions.data_of(obj)
    animated = [curve.data_path for curve in (*actions.playing_curves(obj), *(data.drivers if data else ()))]
    for modifier in obj.modifiers:
        is_animated = any(path.startswith(modifier.path_from_id()) for path in animated)
        if modifier.type in _MAY_GO_BY_ORIGIN and (is_animated or not modifier.show_viewport):
            yield f'its modifier "{modifier.name}" may go by the origin, and is animated or hidden. Check its shape'

    playing = set(actions.strips(obj))
    for strip in (strip for track in (data.nla_tracks if data else ()) for strip in track.strips):
        moves = any(curve.data_path.startswith(("location", "rotation", "scale")) for curve in actions.curves(strip))
        if moves and strip not in playing:
            yield f'its muted or stashed clip "{strip.name}" was left as it is, and now plays about the new origin'


def _origin_of_keys(obj: Object, standing: Pose, keying: Keying) -> Points:
    """Return the point of the object's own space that its keys move. That is its origin, unless Set Origin moved it."""
    origin = arcs.displaced_origin(obj, saved.readable(obj).values())
    if origin is None:
        return np.zeros(3)
    arcs.take_back_set_origin(_arcs_of(obj, standing, keying), origin)
    keying.edits.remark(obj, _PUT_RIGHT)
    return origin


def _shift_keys(keying: Keying, shifts: Mapping[Item, Points]) -> None:
    """Change the objects' locations at every frame, and remove the location keys that then only hold a value."""
    for step in keying.by_level():
        whole_motion.shift_origins(step, shifts, strict=True)
        keyed: Sequence[Item] = [obj for obj in step.items if owner_of(obj).animation_data]
        first_pose = step.timeline.poses(step.times[:1], keyed) if keyed else None
        for row, obj in enumerate(keyed):
            arcs.drop_still_location(_arcs_of(obj, first_pose.take([row]), step))
    keying.edits.commit()


def _arcs_of(item: Item, pose: Pose, keying: Keying) -> arcs.TargetArcs:
    return arcs.TargetArcs(item, arcs.ChannelSpace.of(pose), keying.edits, keying.dependencies)


def _keep_unkeyed_pose(obj: Object, standing: Pose, keyed: Pose, new_origin: Points) -> None:
    """Put an object that was posed and not keyed yet where it stood, since its new keys have been played."""
    values = standing.values.copy()
    if np.allclose(values, keyed.values, rtol=SAME_VALUE, atol=SAME_VALUE):
        return
    step = times(standing.orientation * standing.scale[:, None], new_origin)
    values[:, LOCATION] += times(np.linalg.pinv(standing.location_space), step)
    columns.write([obj], standing.modes, values)


def _shifted(pivot: Saved, new_origin: Points) -> Saved:
    return replace(pivot, point=tuple((pivot.point - new_origin).tolist()), former_origins=())
