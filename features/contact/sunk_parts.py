"""Which touches count for a part that starts sunk into something.

A first search passes over the touches that only belong to an overlap. A second one, with what the part is in moved
back by the overlap's depth, finds where it goes deeper.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Lengths, Points, Vectors
from ...core.rotations import unit
from .overlaps import Overlap, WayOut
from .surfaces import Surface
from .touches import LOOK_AHEAD, Touches, turned, velocities_at

TouchFilter = Callable[[Touches, int], bool]  # whether the touch in a row counts

_LEAST_COSINE = 0.5  # between a face and the way out of an overlap, for pressing on it to deepen that overlap
_CLEAR_REACHES = 3  # times as far from the axis as an overlap, a touch is no part of it
_LEVEL = 1e-3  # the sine of the steepest way that counts as along a floor


class SunkParts:
    """The overlaps at the start of one search, and the pieces that they pass on to."""

    def __init__(self, moving: Surface, still: Surface, overlaps: list[Overlap], margin: float) -> None:
        self._moving = moving
        self._still = still
        self._margin = margin
        self._overlaps = self._with_one_floor(overlaps)
        # Both are by the moving and the still piece.
        self._at_start: dict[tuple[int, int], list[Overlap]] = {}
        self._entered: dict[tuple[int, int], list[Overlap]] = {}
        for overlap in self._overlaps:
            self._at_start.setdefault(overlap.pieces, []).append(overlap)

    def clear_beyond(self) -> Lengths:
        """Return, for each still triangle, the distance from the axis beyond which its piece is clear of overlaps."""
        distances = np.zeros(len(self._still.triangles))
        for overlap in self._overlaps:
            rows = self._still.pieces == overlap.still_piece
            distances[rows] = np.maximum(distances[rows], _CLEAR_REACHES * overlap.reach)
        return distances

    def is_new(self, touches: Touches, row: int) -> bool:
        """Return whether a touch is no part of an overlap. A piece that is met under the floor becomes part of one."""
        if not self._overlaps:
            return True
        moving_piece = self._moving.pieces[touches.moving_rows[row]]
        still_piece = self._still.pieces[touches.still_rows[row]]
        pieces = moving_piece, still_piece
        for overlap in self._overlaps:
            if overlap.moving_piece == moving_piece and self._is_under_floor(overlap, touches, row):
                self._entered.setdefault(pieces, [self._extended(overlap, still_piece)])
                return False
        return not any(self._goes_on(overlap, touches, row) for overlap in self._at_start.get(pieces, ()))

    def moved_back(self) -> Iterator[tuple[Surface, TouchFilter]]:
        """Yield each piece that a part is in, moved back until it only touches, and which touches with it count."""
        still = self._still
        for (_, still_piece), overlaps in (self._entered | self._at_start).items():
            points = still.points.copy()
            for overlap in overlaps:
                points[overlap.still_vertices] -= overlap.way_out.depth * overlap.way_out.direction
            rows = still.pieces == still_piece
            yield Surface(points, still.triangles[rows], still.meshes[rows]), partial(self._goes_deeper, overlaps)

    def _with_one_floor(self, overlaps: list[Overlap]) -> list[Overlap]:
        """Return the overlaps, with each that lies under a floor which the part slides on made part of that floor.

        The shortest way out of a tile that the part barely reaches into is sideways, and sliding would deepen that.
        """
        floors = [each for each in overlaps if _is_slid_on(each)]
        floors.sort(key=lambda floor: -floor.way_out.depth)
        tiles = {}
        for overlap in overlaps:
            floor = next((floor for floor in floors if self._covers(floor, overlap)), overlap)
            if floor is not overlap:
                tiles[overlap.pieces] = self._extended(floor, overlap.still_piece)
        others = [overlap for overlap in overlaps if overlap.pieces not in tiles]
        return [*others, *tiles.values()]

    def _covers(self, floor: Overlap, overlap: Overlap) -> bool:
        are_sunk = (self._is_sunk(floor.way_out, np.array([0, 0, height])) for height in overlap.heights)
        return floor.moving_piece == overlap.moving_piece and all(are_sunk)

    def _extended(self, floor: Overlap, still_piece: int) -> Overlap:
        """Return the overlap that a part has with a piece which is more of its floor."""
        return replace(floor, still_piece=still_piece, still_vertices=np.ones(len(self._still.points), bool))

    def _goes_on(self, overlap: Overlap, touches: Touches, row: int) -> bool:
        """Return whether a touch between an overlap's pieces is only part of it: in a hinge, or on the way out."""
        point, angle = touches.points[row], touches.angles[row]
        is_in_hinge = np.hypot(*point[:2]) < overlap.hinge_radius
        if is_in_hinge or overlap.is_only_hinge:
            return bool(is_in_hinge)
        way_out = overlap.way_out
        was_sunk = turned(point, -angle) @ way_out.direction <= way_out.level + 2 * self._margin
        pressing_in = touches.normals[row] @ way_out.direction
        return bool(was_sunk and pressing_in < (_LEAST_COSINE if angle < LOOK_AHEAD else -_LEAST_COSINE))

    def _is_under_floor(self, overlap: Overlap, touches: Touches, row: int) -> bool:
        """Return whether a sunk part only meets something below its floor, such as the side of the next tile."""
        way_out, point = overlap.way_out, touches.points[row]
        if overlap.is_only_hinge or not overlap.is_floor or not self._is_sunk(way_out, point):
            return False
        near = 2 * self._margin
        slides = abs(unit(velocities_at(point)) @ way_out.direction) < _LEVEL
        if slides and point @ way_out.direction < way_out.level - near:
            return True
        if not (slides or _is_sideways(way_out, touches.normals[row])):
            return False
        # All the faces at the touch count, since the underside of a wall is no higher than the floor.
        faces = self._still.triangles_at(touches.still_rows[row], point, near)
        return bool((self._still.corners(faces) @ way_out.direction).max() <= way_out.level + near)

    def _goes_deeper(self, overlaps: list[Overlap], touches: Touches, row: int) -> bool:
        is_their_piece = self._moving.pieces[touches.moving_rows[row]] == overlaps[0].moving_piece
        return is_their_piece and any(self._stops(overlap, touches, row) for overlap in overlaps)

    def _stops(self, overlap: Overlap, touches: Touches, row: int) -> bool:
        """Return whether a touch takes the overlap deeper, or is that of a sunk corner with the foot of a wall."""
        way_out, point, normal = overlap.way_out, touches.points[row], touches.normals[row]
        presses_in = normal @ way_out.direction > _LEAST_COSINE
        meets_wall = _is_sideways(way_out, normal) and self._is_sunk(way_out, point)
        is_off_hinge = np.hypot(*point[:2]) > overlap.deepens_beyond
        return bool(is_off_hinge and (presses_in or meets_wall))

    def _is_sunk(self, way_out: WayOut, point: Points) -> bool:
        """Return whether a point is below the surface that the part is sunk into, and no deeper than the part."""
        depth = way_out.level - point @ way_out.direction
        return bool(-2 * self._margin <= depth <= way_out.depth + 2 * self._margin)


def _is_slid_on(overlap: Overlap) -> bool:
    is_across_axis = np.hypot(*overlap.way_out.direction[:2]) < _LEVEL
    return bool(is_across_axis and overlap.is_floor and not overlap.is_only_hinge)


def _is_sideways(way_out: WayOut, normal: Vectors) -> bool:
    return bool(abs(normal @ way_out.direction) < _LEAST_COSINE)
