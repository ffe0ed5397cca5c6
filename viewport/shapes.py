"""The lines of the preview, as pairs of world points. There is a bounded number, however much is selected."""

from collections.abc import Sequence
from math import ceil, copysign, tau
from typing import NamedTuple

import numpy as np
from bpy.types import PoseBone

from ..core.arrays import Matrices, Points, Vectors
from ..core.graphs import reachable
from ..core.rotations import length, unit
from ..core.tolerances import EXACT
from ..core.turn import Turn
from ..jobs.preview import Preview
from ..pivots import angles, riding
from ..pivots.saved import Saved
from ..scene import carried, geometry, selection, transforms
from ..scene.naming import Item
from ..scene.solids import Solids
from ..targets.editing.edited import Edited
from ..targets.editing.points import moved
from ..targets.options.pose_mirror import PoseMirror
from . import outlines

_MOST_EDGES = 3000  # shared among the ghosts; a mesh with more than its share is shown as its box
_MOST_CHILDREN = 32
_MOST_ARC_STEPS = 1000

# Sizes in pixels.
_MARKER_RADIUS = 8
_AXIS_BEHIND = 130
_AXIS_AHEAD = 190  # the longer end shows which way the axis points
_ARROWHEAD_LENGTH = 12

_ARROWHEAD_SPREAD = 0.4  # of its length, to each side
_STOP_SHARES = (0.8, 1.2)  # of the radius: where the mark of a limit starts and ends
_ARC_STEP = 0.1  # radians to a line


class Landing(NamedTuple):
    """Where a turn would take the targets. Blocked targets are left out."""

    arc_starts: Points  # the points whose arcs are drawn
    outlines: Points  # the ghosts, as pairs of points


def marker(point: Points, pixel: float) -> Points:
    """Return a small diamond round the point. `pixel` is the length in the world of one pixel there."""
    return point + outlines.OCTAHEDRON * _MARKER_RADIUS * pixel


def axis_line(point: Points, axis: Vectors, pixel: float) -> Points:
    """Return a line along the axis, which has the same length on the screen at any distance."""
    return np.array([point - axis * _AXIS_BEHIND * pixel, point + axis * _AXIS_AHEAD * pixel])


def arcs(turn: Turn, starts: Points, pixel: float) -> Points:
    """Return the path of each point with an arrowhead, and two spokes to the ends of the first path."""
    angle = float(turn.angle)
    drawn_size = min(abs(angle), tau + abs(angle) % tau)  # further whole turns would only retrace it
    if turn.outline is not None:  # which rolls on
        drawn_size = abs(angle)
    count = min(2 + ceil(drawn_size / _ARC_STEP), _MOST_ARC_STEPS)
    angles = np.linspace(0, copysign(drawn_size, angle), count)
    paths = turn.by(angles[:, None]).move(starts)  # by step, and then by point
    lines = np.stack([paths[:-1], paths[1:]], axis=-2)

    tips = paths[-1]
    first_centres, centres = (turn.nearest_on_axis(starts) + turn.pivot_at(each) - turn.pivot for each in (0.0, angle))
    spokes = np.array([first_centres[0], starts[0], centres[0], tips[0]])

    backwards = unit(paths[-2] - tips)
    sideways = unit(tips - centres) * _ARROWHEAD_SPREAD
    half_path_lengths = drawn_size * length(starts - first_centres) / 2
    head_lengths = np.minimum(_ARROWHEAD_LENGTH * pixel, half_path_lengths)[:, None]
    barbs = [np.stack([tips, tips + (backwards + side) * head_lengths], axis=-2) for side in (-sideways, sideways)]

    return np.concatenate([part.reshape(-1, 3) for part in (lines, spokes, *barbs)])


def limits(target: Item, hinge: Saved, radius: float) -> Points:
    """Return an arc from one limit of a hinge to the other, with a stop at each, and a needle where the target is."""
    pose = transforms.read_one(target)
    turn = Turn(*riding.placed(np.array(hinge.point), np.array(hinge.axis), pose), 0.0)
    middle = moved(pose.world[0], outlines.of(target, most_edges=0)).mean(0)
    outwards = middle - turn.nearest_on_axis(middle)
    if length(outwards) < EXACT:  # it spins on the hinge, so any side of it will do
        outwards = max(np.cross(turn.axis, pose.axes[0].T), key=lambda side: round(float(length(side)), 3))
    tip = turn.pivot + unit(outwards) * radius

    least, most = np.array(hinge.limits) - angles.angle_of(target, hinge)
    arc = turn.by(np.linspace(least, most, 2 + ceil((most - least) / _ARC_STEP))).move(tip)
    stops = [[turn.pivot + (end - turn.pivot) * share for share in _STOP_SHARES] for end in (arc[0], arc[-1])]
    return np.concatenate([np.stack([arc[:-1], arc[1:]], axis=1).reshape(-1, 3), *stops, [turn.pivot, tip]])


def landing(preview: Preview) -> Landing:
    """Return the ghosts of the targets where the turn would leave them, and the points whose arcs lead there."""
    request = preview.request
    turn = preview.turn
    if request.editing:
        return Landing(*Edited(request.targets, mirror=request.options.mirror, drawing=True).ghost(turn, _MOST_EDGES))

    targets = _targets_with_ghosts(preview)
    if not targets:
        return Landing(np.empty((0, 3)), np.empty((0, 3)))
    start_worlds = transforms.read_world(targets)
    if turn.rides:
        end_worlds = np.array([preview.outcome().landings[target] for target in targets])
    else:
        end_worlds = turn.apply(start_worlds)

    riders = {} if request.options.origins or request.options.parents else _carried_by(targets)
    edges_each = _MOST_EDGES // (len(targets) + len(riders))
    if request.options.origins:  # the geometry stays behind
        own_outlines = [outlines.AXES] * len(targets)
    else:
        own_outlines = [outlines.of(target, edges_each) for target in targets]
    ghosts = [moved(world, outline) for world, outline in zip(end_worlds, own_outlines)]
    motions = end_worlds @ np.linalg.pinv(start_worlds)
    for child, row in riders.items():
        ghosts.append(moved(motions[row] @ transforms.read_world([child])[0], outlines.of(child, edges_each)))
    if request.options.mirror:
        ghosts += _mirrored_ghosts(targets, end_worlds, edges_each)

    arc_starts = _arc_starts(preview, targets[0], start_worlds, own_outlines[0])
    return Landing(arc_starts, np.concatenate(ghosts))


def _targets_with_ghosts(preview: Preview) -> list[Item]:
    """Return the targets whose landing is known, with the active one first."""
    outcome = preview.outcome()
    targets = list(dict.fromkeys([preview.request.lead, *preview.request.targets]))
    # One that was not foreseen goes along with a selected parent. But with a pivot of its own, it does more.
    if preview.turn.rides:
        targets = [target for target in targets if target in outcome.landings]
    return [target for target in targets if target not in outcome.blocked]


def _carried_by(targets: Sequence[Item]) -> dict[Item, int]:
    """Return the first few visible children of the targets, at any depth, each with the row of the nearest target."""
    hierarchy = carried.for_drawing()

    def children_of(item: Item) -> list[Item]:
        return [child for child in hierarchy.children_of(item) if child not in targets]

    found: dict[Item, int] = {}
    for row, target in enumerate(targets):
        for child in reachable(children_of(target), children_of):
            if len(found) == _MOST_CHILDREN:
                return found
            if _is_shown(child, target, hierarchy.solids):
                found[child] = row
    return found


def _is_shown(child: Item, target: Item, solids: Solids) -> bool:
    """Return whether a child has a shape to show. The empties between a part and its meshes have none.

    Bones show only for a bone, since those of a whole rig would crowd out its meshes.
    """
    if isinstance(child, PoseBone):
        return isinstance(target, PoseBone) and selection.is_shown(child)
    return child.visible_get() and geometry.has_geometry(child) and child in solids


def _mirrored_ghosts(bones: Sequence[Item], end_worlds: Matrices, most_edges: int) -> list[Points]:
    """Return the ghosts of the bones that X-Axis Mirror moves along with these."""
    mirror = PoseMirror(bones)
    ghosts = []
    for bone, world in zip(bones, end_worlds):
        mirrored_world = mirror.landing(bone, world)
        if mirrored_world is not None:
            ghosts.append(moved(mirrored_world, outlines.of(mirror.twins[bone], most_edges)))
    return ghosts


def _arc_starts(preview: Preview, first_target: Item, worlds: Matrices, first_outline: Points) -> Points:
    """Return the origins whose arcs to draw. A first target that turns on the spot is followed by a far corner."""
    turn = preview.turn
    starts = worlds[:, :3, 3].copy()
    if turn.rides:  # the pivot that is shown is the active target's alone
        if first_target != preview.request.lead:
            return np.empty((0, 3))
        starts = starts[:1]

    if turn.radius(starts[0]) < EXACT and not turn.keep_orientation and turn.outline is None:
        corners = moved(worlds[0], first_outline)
        starts[0] = corners[turn.radius(corners).argmax()]
    return starts
