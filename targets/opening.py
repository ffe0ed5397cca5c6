"""Makes the `Targets` that a selection and the tool options call for."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from bpy.types import Object

from ..core.graphs import inputs_first
from ..scene import evaluation, objects
from ..scene.naming import Item
from .editing.edited import Edited
from .options import parents, pose_mirror
from .options.affected import Affected, Effect
from .options.origins import Origins
from .options.switches import ToolOptions
from .outcome import Targets
from .posing import Posing


def with_options(selected: Sequence[Item], editing: bool, keep_orientation: bool) -> tuple[Sequence[Item], ToolOptions]:
    """The options that are on, and those of the selection that then get a turn of their own."""
    options = ToolOptions.read(selected)
    riding = options.locations and not keep_orientation  # Blender moves a parent alone, and its children go along
    if editing or not (riding or options.mirror):
        return selected, options
    chosen = set(selected)
    top: dict[Item | None, Item | None] = {}  # the topmost selected one that carries it, or itself
    for item, _ in inputs_first(selected, lambda item: [item.parent] if item.parent else []):
        carried = item in chosen or not options.parents
        top[item] = (top.get(item.parent) if carried else None) or (item if item in chosen else None)
    following: set[Item | None] = set()
    for item in selected:  # where both sides are selected, the first in the armature leads
        if (
            top[item] == item
            and item not in following
            and (twin := pose_mirror.twin_of(item))
            and top.get(twin) == twin
        ):
            following.add(twin)
    riders = {item for item in selected if top[item] in following or (riding and top[item] != item)}
    return [item for item in selected if item not in riders], replace(options, riders=list(riders))


@contextmanager
def opened(targets: Sequence[Item], editing: bool, options: ToolOptions, undoable: bool = False) -> Iterator[Targets]:
    children = _staying(targets, options)
    with evaluation.evaluated([*targets, *options.riders, *children]) as plain:
        yield made(targets, editing, options, plain=plain, undoable=undoable)


def made(
    targets: Sequence[Item], editing: bool, options: ToolOptions, *, plain: bool | None = None, undoable: bool = False
) -> Targets:
    """Without `plain`, which `evaluation.evaluated` gives, they are for drawing: only `foresee` may be called."""
    if editing:
        return Edited(targets, mirror=options.mirror, drawing=plain is None, undoable=undoable)
    drawing, children = plain is None, _staying(targets, options)
    effects: list[Effect] = []
    if options.origins:
        effects.append(Origins(options.riders, undoable))
    if children:
        effects.append(parents.Parents(children, drawing))
    if options.mirror:
        effects.append(pose_mirror.PoseMirror(targets))
    if effects:
        return Affected(targets, effects, parents.rounds(targets, children), drawing)
    return Posing(targets, objects.are_plain(targets) if plain is None else plain, drawing=drawing)


def _staying(targets: Sequence[Item], options: ToolOptions) -> list[Object]:
    return parents.children_of([*targets, *options.riders]) if options.parents else []
