"""Getting Blender to evaluate the scene, hidden objects included."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ..core.errors import PivotError
from ..core.pose import Pose
from . import actions, objects, transforms
from .dependencies import Links
from .naming import Item, label, owner_of


def update() -> None:
    bpy.context.view_layer.update()


def asleep(items: Iterable[Item]) -> list[Object]:
    """The items' owners that Blender does not evaluate: disabled in viewports, excluded, or in no view layer."""
    hidden = [owner for owner in dict.fromkeys(map(owner_of, items)) if not owner.visible_get()]
    return [obj for obj in hidden if obj.hide_viewport or not _is_in_graph(obj)]


def _is_in_graph(obj: Object) -> bool:
    graph = bpy.context.view_layer.depsgraph
    return graph is not None and obj.evaluated_get(graph).is_evaluated


def _has_animated_visibility(obj: Any) -> bool:
    if (data := obj.animation_data) is None:
        return False
    return any(curve.data_path == "hide_viewport" for curve in (*data.drivers, *actions.playing_curves(obj)))


def _check_scenes(sleepers: list[Object]) -> None:
    """Waking an object evaluates it at this scene's frame, which is wrong for one that lives in another."""
    here = bpy.context.scene
    others = [scene for scene in bpy.data.scenes if scene.frame_current_final != here.frame_current_final]
    if not (sleepers and others and (strangers := set(sleepers) - set(here.objects))):
        return
    for scene in others:
        if obj := next((obj for obj in scene.objects if obj in strangers), None):
            raise PivotError(f'{label(obj)} is in scene "{scene.name}", which is at another frame. Switch to it first')


def evaluated(items: Sequence[Item], over_time: bool = False) -> AbstractContextManager[bool]:
    """Make the items' matrices true, and let `update` keep them so until the block ends.

    With `over_time`, that holds at every frame. It gives True for plain objects, which need nothing done.
    """
    return nullcontext(True) if objects.are_plain(items) else _awake(items, over_time)


@contextmanager
def _awake(items: Sequence[Item], over_time: bool) -> Iterator[bool]:
    update()
    # Blender evaluates whatever a visible object depends on. So the user's own visibility is never touched.
    sleepers, wakers = asleep(items), []
    _check_scenes(sleepers)
    if over_time:
        sleepers = list(dict.fromkeys([*sleepers, *filter(_has_animated_visibility, map(owner_of, items))]))
    upstream = {owner_of(each) for each in Links().upstream([*sleepers, *items])} if sleepers else ()
    behind = [obj for obj in upstream if obj.animation_data and not _is_in_graph(obj)]
    try:
        for first in range(0, len(sleepers), 64):  # naming constraints is quadratic in their number
            wakers.append(waker := bpy.data.objects.new("Pivot Rotate", None))
            bpy.context.scene.collection.objects.link(waker)
            for obj in sleepers[first : first + 64]:
                waker.constraints.new("COPY_TRANSFORMS").target = obj  # type: ignore[attr-defined]
        update()
        if behind:  # these have missed every change of frame since they were hidden
            for obj in behind:
                obj.update_tag(refresh={"TIME"})
            update()
        yield False
    finally:
        if wakers:
            bpy.data.batch_remove(wakers)
            update()


def read(targets: Sequence[Item]) -> Pose:
    """`transforms.read`, but where a zero scale hides a target's spaces, they are measured with that scale at 1."""
    pose = transforms.read(targets)
    for row in np.flatnonzero(~pose.scale.all(1)).tolist():
        item = targets[row]
        if transforms.kind_of(item).needs_measuring(item):
            scales = {name: getattr(item, name)[:] for name in ("scale", "delta_scale") if hasattr(item, name)}
            try:
                for name in scales:
                    setattr(item, name, (1, 1, 1))
                update()
                probe = transforms.read([item])
            finally:
                for name, scale in scales.items():
                    setattr(item, name, scale)
            pose.frame[row], pose.travel[row] = probe.frame[0], probe.travel[0]
    update()
    return pose
