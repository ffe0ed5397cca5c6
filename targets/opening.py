"""Makes the `Targets` that a selection and the tool options call for."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from bpy.types import Object

from ..scene import evaluation, objects
from ..scene.naming import Item
from .editing.edited import Edited
from .options import parents, pose_mirror
from .options.effects import OptionEffect, TargetsWithOptions
from .options.origins import OnlyOrigins
from .options.switches import ToolOptions
from .outcome import Targets
from .posing import Posing


def split_by_tool_options(
    selected: Sequence[Item], editing: bool, keep_orientation: bool
) -> tuple[Sequence[Item], ToolOptions]:
    """Read the tool options, and return the selected items that then get a turn of their own, with those options.

    The rest of the selection goes along with a parent or a mirrored bone, and is in the options' `riders`.
    """
    options = ToolOptions.read(selected)
    # Under Affect Only Locations, Blender moves the topmost parent alone, and its children go along.
    moves_only_topmost = options.locations and not keep_orientation
    if editing or not (moves_only_topmost or options.mirror):
        return selected, options

    topmost = _topmost_selected(selected, unselected_children_stay=options.parents)
    mirror_followers = _mirror_followers(selected, topmost)
    targets = []
    riders = []
    for item in selected:
        goes_with_parent = moves_only_topmost and topmost[item] != item
        if goes_with_parent or topmost[item] in mirror_followers:
            riders.append(item)
        else:
            targets.append(item)
    return targets, replace(options, riders=riders)


@contextmanager
def open_targets(
    targets: Sequence[Item], editing: bool, options: ToolOptions, undoable: bool = False
) -> Iterator[Targets]:
    """Yield the `Targets`, ready to turn. All that they move is kept evaluated in the block, even if it is hidden."""
    involved = [*targets, *options.riders, *_children_that_stay(targets, options)]
    with evaluation.evaluated(involved) as plain:
        yield make_targets(targets, editing, options, plain=plain, undoable=undoable)


def make_targets(
    targets: Sequence[Item], editing: bool, options: ToolOptions, *, plain: bool | None = None, undoable: bool = False
) -> Targets:
    """Return the kind of `Targets` that suits the mode and the options.

    `plain` is what `evaluation.evaluated` gives. Without it they are for drawing, and only `foresee` may be called.
    """
    drawing = plain is None
    if editing:
        return Edited(targets, mirror=options.mirror, drawing=drawing, undoable=undoable)

    staying_children = _children_that_stay(targets, options)
    effects: list[OptionEffect] = []
    if options.origins:
        effects.append(OnlyOrigins(options.riders, undoable))
    if staying_children:
        effects.append(parents.OnlyParents(staying_children, drawing))
    if options.mirror:
        effects.append(pose_mirror.PoseMirror(targets))
    if effects:
        return TargetsWithOptions(targets, effects, parents.turning_groups(targets, staying_children), drawing)

    if plain is None:
        plain = objects.are_plain(targets)
    return Posing(targets, plain, drawing=drawing)


def _topmost_selected(selected: Sequence[Item], unselected_children_stay: bool) -> dict[Item, Item]:
    """Return the topmost selected item that carries each item. A selected item that none carries is its own."""
    selection = set(selected)
    topmost: dict[Item, Item] = {}
    for item in parents.with_ancestors(selected):
        follows_parent = item in selection or not unselected_children_stay
        if follows_parent and item.parent in topmost:
            topmost[item] = topmost[item.parent]
        elif item in selection:
            topmost[item] = item
    return topmost


def _mirror_followers(selected: Sequence[Item], topmost: dict[Item, Item]) -> set[Item]:
    """Return the selected bones that only mirror their twins. Of a selected pair, the first in the armature leads."""
    followers: set[Item] = set()
    for item in selected:
        if topmost[item] != item or item in followers:
            continue
        twin = pose_mirror.twin_of(item)
        if twin is not None and topmost.get(twin) == twin:
            followers.add(twin)
    return followers


def _children_that_stay(targets: Sequence[Item], options: ToolOptions) -> list[Object]:
    """Return the children that Affect Only Parents keeps in place. With that option off, there are none."""
    if not options.parents:
        return []
    return parents.unselected_children([*targets, *options.riders])
