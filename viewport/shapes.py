"""The lines of the preview, as pairs of world points. There is a bounded number, however much is selected."""

from itertools import product
from math import ceil, tau
from typing import Any

import bpy
import numpy as np
from bpy.types import PoseBone

from ..core.rotations import IDENTITY, Array, length, unit
from ..core.turn import Turn
from ..jobs.preview import Preview
from ..scene import transforms
from ..scene.naming import Item
from ..targets.editing.edited import Edited
from ..targets.editing.points import moved
from ..targets.options.pose_mirror import PoseMirror

_MOST_EDGES = 3000  # shared among the ghosts; a mesh with more than its share is shown as its box

_BOX = [0, 1, 1, 2, 2, 3, 3, 0, 4, 5, 5, 6, 6, 7, 7, 4, 0, 4, 1, 5, 2, 6, 3, 7]
_CROSS = np.array([sign * axis for axis in IDENTITY for sign in (-1, 1)])
_AXES = _CROSS.clip(-0.25, 1)  # an origin that leaves its geometry behind
_WAIST = [(0.1 * x, 0.1, 0.1 * z) for x, z in ((1, 1), (1, -1), (-1, -1), (-1, 1))]
_BONE = np.array([p for n in range(4) for end in ((0, 0, 0), (0, 1, 0), _WAIST[n - 1]) for p in (_WAIST[n], end)])
_DIAMOND = np.array([p for a, b in product(_CROSS, repeat=2) if a @ b == 0 and tuple(a) < tuple(b) for p in (a, b)])


def marker(point: Array, pixel: float) -> Array:
    """`pixel` is the length in the world of one pixel there."""
    return point + _DIAMOND * 8 * pixel


def axis_line(point: Array, axis: Array, pixel: float) -> Array:
    return point + np.array([[-130], [190]]) * axis * pixel


def arcs(turn: Turn, starts: Array, pixel: float) -> Array:
    """The path of each point, with an arrowhead, and the first one's two spokes."""
    angle = float(turn.angle)
    drawn = np.copysign(min(abs(angle), tau + abs(angle) % tau), angle)  # further turns would only retrace it
    path = turn.by(np.linspace(0, drawn, 2 + ceil(abs(drawn) / 0.1))[:, None]).move(starts)
    hubs = turn.nearest_on_axis(starts)
    back, out = unit(path[-2] - path[-1]), unit(path[-1] - hubs)
    size = np.minimum(12 * pixel, 0.5 * abs(drawn) * length(starts - hubs))[:, None]
    pieces = [np.stack([path[:-1], path[1:]], -2), [hubs[0], starts[0], hubs[0], path[-1, 0]]]
    pieces += [np.stack([path[-1], path[-1] + (back + side * out) * size], -2) for side in (-0.4, 0.4)]
    return np.concatenate([np.reshape(piece, (-1, 3)) for piece in pieces])


def landing(shown: Preview) -> tuple[Array, Array]:
    """The points whose arcs to draw, and the outlines where the targets will land. Blocked targets have neither."""
    asked, turn = shown.request, shown.turn
    if asked.editing:
        return Edited(asked.targets, mirror=asked.options.mirror, drawing=True).ghost(turn, _MOST_EDGES)
    outcome = shown.outcome()
    # One that was not foreseen goes along with a selected ancestor; but where it has a pivot too, that is not all.
    known = [item for item in (asked.lead, *asked.targets) if item in outcome.landings or not turn.rides]
    targets = [item for item in dict.fromkeys(known) if item not in outcome.blocked]
    if not targets:
        return np.empty((0, 3)), np.empty((0, 3))
    worlds, share = transforms.read_world(targets), _MOST_EDGES // len(targets)
    landed = [outcome.landings[item] for item in targets] if turn.rides else turn.apply(worlds)
    outlines = [_AXES if asked.options.origins else _outline(item, share) for item in targets]
    ghosts = [lines @ world[:3, :3].T + world[:3, 3] for lines, world in zip(outlines, landed)]
    if asked.options.mirror:
        mirror = PoseMirror(targets)
        twins = {mirror.twins.get(item): mirror.landing(item, world) for item, world in zip(targets, landed)}
        ghosts += [moved(world, _outline(twin, share)) for twin, world in twins.items() if world is not None]
    starts = worlds[: int(targets[0] == asked.lead) if turn.rides else None, :3, 3]  # the pivot shown is the lead's
    if (
        len(starts) and not turn.keep_orientation and turn.radius(starts[0]) < 1e-4
    ):  # it turns on the spot: follow a far corner
        corners = outlines[0] @ worlds[0, :3, :3].T + starts[0]
        starts[0] = corners[turn.radius(corners).argmax()]
    return starts, np.concatenate(ghosts)


def _outline(item: Item, most: int) -> Array:
    if isinstance(item, PoseBone):
        return _BONE * item.bone.length
    shown: Any = item.evaluated_get(bpy.context.view_layer.depsgraph)
    if item.type == "MESH" and 0 < len(shown.data.edges) <= most:
        points, edges = np.empty((len(shown.data.vertices), 3), "f4"), np.empty(2 * len(shown.data.edges), "i4")
        shown.data.attributes["position"].data.foreach_get("vector", points.ravel())
        shown.data.attributes[".edge_verts"].data.foreach_get("value", edges)
        return points[edges]
    if item.type == "EMPTY" or not any(shown.dimensions):
        return _CROSS * item.empty_display_size
    return np.array([corner[:] for corner in shown.bound_box])[_BOX]
