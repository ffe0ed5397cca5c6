"""The Floor pivot: the shape that each target rolls on, and the check that this shape has stayed on the floor."""

from collections.abc import Mapping, Sequence

import numpy as np
from bpy.types import Object

from ..core.arrays import Frames, Matrices
from ..core.floor import UP, RigidShape
from ..core.graphs import reachable
from ..core.rotations import largest
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..scene import actions, carried, handlers, sampling, transforms
from ..scene.naming import Item
from ..targets.outcome import Outcome
from . import saved

NAME = "FLOOR"
NO_SHAPE = "it has no shape to stand on, and carries none. Parent a mesh to it, or choose another pivot"

Shapes = Mapping[Item, RigidShape]

_FRAMES_CHECKED = 9
_STEADY_MODIFIERS = {"BEVEL", "DECIMATE", "EDGE_SPLIT", "SOLIDIFY", "SUBSURF", "TRIANGULATE", "WEIGHTED_NORMAL", "WELD"}
_BENDS = "its shape changes as it turns, so its lowest point is {:.3g} {} the floor"


def is_meant(pivot: object, targets: Sequence[Item]) -> bool:
    """Return whether a script's pivot is the floor. A pivot that has been saved under its name comes first."""
    return isinstance(pivot, str) and pivot == NAME and not any(NAME in saved.readable(each) for each in targets)


def look_up(targets: Sequence[Item], drawing: bool) -> tuple[dict[Item, RigidShape], dict[Item, str]]:
    """Return the shape of each target, and the cause for each that has none.

    A target that another one carries is in neither, since it is a part of that one's shape.
    """
    hierarchy = carried.for_drawing() if drawing else carried.Hierarchy()
    chosen = set(targets)
    carriers = [each for each in targets if chosen.isdisjoint(reachable([each], carried.carriers_of)[1:])]
    shapes = {target: hierarchy.rigid_shape_of(target) for target in carriers or targets}
    causes = {target: NO_SHAPE for target, shape in shapes.items() if shape is None}
    return {target: shape for target, shape in shapes.items() if shape is not None}, causes


def check_turned(shapes: Shapes, worlds_before: Mapping[Item, Matrices], outcome: Outcome) -> None:
    """Warn of each target whose lowest point, as Blender now shows it, has left the level that it had before a turn."""
    hierarchy = carried.Hierarchy()
    for target, world in worlds_before.items():
        warning = _off_level(shapes[target], world, _lowest_shown(target, hierarchy))
        if warning:
            outcome.warn(target, warning)


def check_keyed(shapes: Shapes, first: int, last: int, outcome: Outcome) -> None:
    """Warn of each target whose lowest point, at some frames of a range, is not where that of its rigid shape is."""
    hierarchy = carried.Hierarchy()
    unsteady = [target for target in shapes if target not in outcome.blocked and _may_change(target, hierarchy)]
    if not unsteady or handlers.running():  # a handler must not change the frame
        return

    def read(_: sampling.ToEvaluated) -> list[str | None]:
        at_frame = carried.Hierarchy()
        return [
            _off_level(shapes[target], world, _lowest_shown(target, at_frame))
            for target, world in zip(unsteady, transforms.read_world(unsteady))
        ]

    frames: Frames = np.unique(np.linspace(first, last, _FRAMES_CHECKED).round())
    samples = sampling.in_users_scene(unsteady).sample(frames.tolist(), read, iter)
    for target, warnings in zip(unsteady, zip(*samples)):
        frame, warning = next(((frame, each) for frame, each in zip(frames, warnings) if each), (first, None))
        if warning:
            outcome.warn(
                target, f"{warning} at frame {frame:g}. It rolls on the shape that it has at the current frame"
            )


def _lowest_shown(target: Item, hierarchy: carried.Hierarchy) -> float:
    return float((hierarchy.points_moved_by(target) @ UP).min(initial=np.inf))


def _off_level(shape: RigidShape, world: Matrices, lowest: float) -> str | None:
    """Return a warning unless `lowest` is the height of the shape's lowest point under this world matrix."""
    linear, position = world[:3, :3], world[:3, 3]
    heights = (shape.points + shape.middle) @ (UP @ linear) + UP @ position
    size = max(1.0, float(largest(linear)) * abs(shape.points + shape.middle).max())
    gap = lowest - heights.min()
    if np.isinf(gap) or abs(gap) <= EXACT * size + EXACT_PER_UNIT * abs(position).max():
        return None
    return _BENDS.format(abs(gap), "above" if gap > 0 else "below")


def _may_change(target: Item, hierarchy: carried.Hierarchy) -> bool:
    """Return whether the target's shape could differ at other frames. Most cannot, which saves playing the scene."""
    for item in hierarchy.family([target]):
        if not isinstance(item, Object) or item.is_instancer:
            return True
        moves_itself = item != target and bool(item.animation_data or item.constraints or item.rigid_body)
        has_keyed_data = bool(getattr(item.data, "shape_keys", None) or getattr(item.data, "animation_data", None))
        if moves_itself or has_keyed_data or _has_unsteady_modifier(item):
            return True
    return False


def _has_unsteady_modifier(obj: Object) -> bool:
    curves = [*actions.playing_curves(obj), *obj.animation_data.drivers] if obj.animation_data else []
    is_keyed = any(curve.data_path.startswith("modifiers") for curve in curves)
    return is_keyed or any(modifier.type not in _STEADY_MODIFIERS for modifier in obj.modifiers)
