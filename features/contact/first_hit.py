"""The first contact of a turning surface with a still one. All is in the hinge's space, as in `sweeps`.

`sweeps` finds the triangles that may meet, and `touches` the angles at which they do. This module tells which of those
touches stop the turn: the ones where the surfaces are apart just before, and would be in each other just after.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Indices, Lengths, Mask, Points, Vectors
from ...core.errors import PivotError
from ...core.rotations import dot, length, unit
from .overlaps import Overlap, WayOut, find_overlaps
from .surfaces import Surface, is_flat, normals_of
from .sweeps import BEARING, DISTANCE, Bounds, Candidates, Tree, candidate_pairs
from .touches import LOOK_AHEAD, NO_VERTEX, Touches, find_touches, stay_apart, turned, velocities_at

# The most pairs of triangles that get a first look, and that are solved exactly. Each takes about ten seconds.
MOST_CLOSE_PAIRS = 4_000_000
MOST_SOLVED_PAIRS = 400_000

_NO_TURN = 1e-5  # an angle just large enough for the search to look at the triangles that touch already
_TRIAL_ANGLE = 0.03  # enough for a vertex that only curves into a face to get well beyond the margin
_LEAST_COSINE = 0.5  # between a face and the way out of an overlap, for pressing on it to deepen that overlap
_CLEAR_REACHES = 3  # times as far from the axis as an overlap, a touch is no part of it
_SLOPE_LENGTHS = 3  # times the way up a slope to the floor's level: how far to look for its top
_LEVEL = 1e-3  # the sine of the steepest way that counts as along a floor


@dataclass(frozen=True)
class Hit:
    angle: float
    point: Points
    still_mesh: int


def first_hit(
    moving: Surface, still: Surface, limit: float, margin: float, progress: Callable[[float], None] | None = None
) -> Hit | None:
    """Return the first contact before the angle `limit`. Surfaces within `margin` of each other count as touching."""
    search = _Search(moving, limit, margin, progress)
    still_tree = search.tree_of(still)
    if still_tree is None:
        return None

    touching = search.candidates(still_tree, lambda: _NO_TURN, least_shared=-margin)
    overlaps = find_overlaps(moving, still, touching, margin)
    by_pieces: dict[tuple[int, int], list[Overlap]] = {}
    for overlap in overlaps:
        by_pieces.setdefault((overlap.moving_piece, overlap.still_piece), []).append(overlap)

    def is_new(touches: Touches, row: int) -> bool:
        if not overlaps:
            return True
        pieces = moving.pieces[touches.moving_rows[row]], still.pieces[touches.still_rows[row]]
        of_moving_piece = (overlap for overlap in overlaps if overlap.moving_piece == pieces[0])
        if any(_is_at_seam(overlap, still, touches, row, margin) for overlap in of_moving_piece):
            return False
        return not any(_goes_on(overlap, touches, row, margin) for overlap in by_pieces.get(pieces, ()))

    search.run(still, still_tree, is_new, _clear_beyond(still, overlaps))
    for of_two_pieces in by_pieces.values():
        _search_deeper(search, moving, still, of_two_pieces, margin)
    return search.hit


def _clear_beyond(still: Surface, overlaps: list[Overlap]) -> Lengths:
    """Return, for each still triangle, the distance from the axis beyond which its piece is well clear of overlaps."""
    distances = np.zeros(len(still.triangles))
    for overlap in overlaps:
        rows = still.pieces == overlap.still_piece
        distances[rows] = np.maximum(distances[rows], _CLEAR_REACHES * overlap.reach)
    return distances


def _goes_on(overlap: Overlap, touches: Touches, row: int, margin: float) -> bool:
    """Return whether a touch between an overlap's pieces is only part of it: in a hinge, or on the way out."""
    point, angle = touches.points[row], touches.angles[row]
    is_in_hinge = np.hypot(*point[:2]) < overlap.hinge_radius
    if is_in_hinge or overlap.is_only_hinge:
        return bool(is_in_hinge)
    way_out = overlap.way_out
    was_sunk = turned(point, -angle) @ way_out.direction <= way_out.level + 2 * margin
    pressing_in = touches.normals[row] @ way_out.direction
    return bool(was_sunk and pressing_in < (_LEAST_COSINE if angle < LOOK_AHEAD else -_LEAST_COSINE))


def _is_at_seam(overlap: Overlap, still: Surface, touches: Touches, row: int, margin: float) -> bool:
    """Return whether a sunk part only passes on to the next tile of a level floor."""
    if overlap.is_only_hinge:
        return False
    way_out, point = overlap.way_out, touches.points[row]
    if not _is_sunk(way_out, point, margin):
        return False
    normal = touches.normals[row]
    reach = 2 * margin  # all the faces at the touch count, since the underside of a wall is no higher than the floor
    if not _is_sideways(way_out, normal):
        if abs(unit(velocities_at(point)) @ way_out.direction) >= _LEVEL:
            return False
        # A tile's bevel levels off where it reaches the floor, and a ramp goes on rising.
        steepness = max(float(length(np.cross(normal, way_out.direction))), _LEVEL)
        reach += _SLOPE_LENGTHS * abs(way_out.level - point @ way_out.direction) / steepness
    faces = still.triangles_at(touches.still_rows[row], point, reach)
    return bool((still.corners(faces) @ way_out.direction).max() <= way_out.level + 2 * margin)


def _is_sunk(way_out: WayOut, point: Points, margin: float) -> bool:
    """Return whether a point is below the surface that the part is sunk into, and no deeper than the part."""
    depth = way_out.level - point @ way_out.direction
    return bool(-2 * margin <= depth <= way_out.depth + 2 * margin)


def _is_sideways(way_out: WayOut, normal: Vectors) -> bool:
    return bool(abs(normal @ way_out.direction) < _LEAST_COSINE)


def _search_deeper(search: "_Search", moving: Surface, still: Surface, overlaps: list[Overlap], margin: float) -> None:
    """Search again with the still piece of these overlaps moved back, until the moving one only touches it."""
    points = still.points.copy()
    for overlap in overlaps:
        points[overlap.still_vertices] -= overlap.way_out.depth * overlap.way_out.direction
    rows = still.pieces == overlaps[0].still_piece
    moved_back = Surface(points, still.triangles[rows], still.meshes[rows])

    def counts(touches: Touches, row: int) -> bool:
        is_that_piece = moving.pieces[touches.moving_rows[row]] == overlaps[0].moving_piece
        return is_that_piece and any(_stops_sunk_part(overlap, touches, row, margin) for overlap in overlaps)

    tree = search.tree_of(moved_back)
    if tree is not None:
        search.run(moved_back, tree, counts, clear_beyond=np.full(rows.sum(), np.inf), is_sunk=True)


def _stops_sunk_part(overlap: Overlap, touches: Touches, row: int, margin: float) -> bool:
    """Return whether a touch takes the overlap deeper, or is that of a sunk corner with the foot of a wall."""
    way_out, point, normal = overlap.way_out, touches.points[row], touches.normals[row]
    presses_in = normal @ way_out.direction > _LEAST_COSINE
    meets_wall = _is_sideways(way_out, normal) and _is_sunk(way_out, point, margin)
    is_off_hinge = np.hypot(*point[:2]) > overlap.deepens_beyond
    return bool(is_off_hinge and (presses_in or meets_wall))


class _Search:
    """Turns one surface against still ones, and keeps the earliest hit."""

    def __init__(self, moving: Surface, limit: float, margin: float, progress: Callable[[float], None] | None) -> None:
        self.hit: Hit | None = None
        self._moving = moving
        self._limit = limit
        self._margin = margin
        self._progress = progress
        self._close_count = 0
        self._solved_count = 0
        self._is_sheet = is_flat(moving.points, margin)

        # A face at the back of a solid is leaving whatever it lies on. Drawing it in spares a look at all of that.
        bounds = Bounds.of_triangles(moving.points, moving.triangles, margin)
        corners = moving.points[moving.triangles]
        is_at_back = (dot(normals_of(corners), velocities_at(corners[:, 0])) < 0) & (not self._is_sheet)
        angular_margins = margin / np.maximum(bounds.high[DISTANCE], margin)
        bounds.low[BEARING] += np.where(is_at_back, angular_margins, -angular_margins)
        self._ring = bounds.whole()
        self._tree = Tree(bounds, np.arange(len(bounds)))

    def tree_of(self, still: Surface) -> Tree | None:
        """Return the tree of the still triangles that are in the ring of the turn, if any are."""
        bounds = Bounds.of_triangles(still.points, still.triangles, self._margin)
        rows = np.flatnonzero(self._ring.share_a_ring(bounds, -self._margin))
        return Tree(bounds.take(rows), rows) if len(rows) else None

    def candidates(self, still_tree: Tree, limit: Callable[[], float], least_shared: float) -> Iterator[Candidates]:
        """Yield batches of the triangles that may meet, and whose rings share that much. Show the progress."""
        for batch in candidate_pairs(self._tree, still_tree, least_shared, limit):
            self._close_count += len(batch.moving_rows)
            _check_count(self._close_count, MOST_CLOSE_PAIRS, "pass close to each other")
            if self._progress is not None:
                self._progress(batch.progress)
            yield batch

    def run(
        self,
        still: Surface,
        still_tree: Tree,
        may_count: Callable[[Touches, int], bool],
        clear_beyond: Lengths,
        is_sunk: bool = False,
    ) -> None:
        """Search one still surface. `may_count` can rule a touch out.

        If the moving one `is_sunk`, it may have gone deeper at its hinge already. Its outer corners then count too.
        So do the still one's, such as a box's front edge, that are further out than their triangle is `clear_beyond`.
        """
        for batch in self.candidates(still_tree, lambda: self._limit, least_shared=self._margin):
            touches = self._touches_of(still, batch)
            are_clear = np.hypot(*touches.points[:, :2].T) > clear_beyond[touches.still_rows]
            touches = touches.take(self._come_from_outside(still, touches, are_clear, is_sunk))
            for row in self._distinct(touches):
                if self._presses(still, touches, row) and may_count(touches, row):
                    self._limit = 0.0 if self._are_at_start(touches)[row] else float(touches.angles[row])
                    self.hit = Hit(self._limit, touches.points[row], int(still.meshes[touches.still_rows[row]]))
                    break

    def _touches_of(self, still: Surface, batch: Candidates) -> Touches:
        """Return the touches that could be a first contact, the earliest first."""
        may_meet = ~stay_apart(self._moving, still, batch, self._margin)
        self._solved_count += int(may_meet.sum())
        _check_count(self._solved_count, MOST_SOLVED_PAIRS, "nearly touch")

        moving_rows = batch.moving_rows[may_meet]
        still_rows = batch.still_rows[may_meet]
        touches = find_touches(self._moving, still, moving_rows, still_rows, self._limit, self._margin)
        return touches.take(touches.closing_speeds > self._margin)

    def _distinct(self, touches: Touches) -> list[int]:
        """Return the rows in order, less repeats: each triangle round a vertex finds the same touch."""
        places = np.round(touches.points / self._margin)
        directions = np.round(touches.normals / LOOK_AHEAD)
        _, first_rows = np.unique(np.hstack([places, directions]), axis=0, return_index=True)
        return sorted(first_rows.tolist())

    def _are_at_start(self, touches: Touches) -> Mask:
        return (touches.angles * touches.closing_speeds <= self._margin) & (touches.angles < LOOK_AHEAD)

    def _come_from_outside(self, still: Surface, touches: Touches, are_clear: Mask, is_sunk: bool) -> Mask:
        """Return the touches where each vertex or edge is the foremost part of its surface, as at any first contact.

        The others are moving apart, or are in each other already and only pass on to the next triangle.
        """
        normals_at_start = turned(touches.normals, -touches.angles)
        moving_leads, moving_is_flat = self._judge_parts(self._moving, touches.moving_parts, normals_at_start)
        outwards = unit(touches.points * (1, 1, 0))
        if is_sunk:
            backwards = turned(touches.normals - outwards, -touches.angles)
            moving_leads |= self._judge_parts(self._moving, touches.moving_parts, backwards)[0]
        parts_to_judge = np.where(moving_leads[:, None], touches.still_parts, NO_VERTEX)
        still_leads, still_is_flat = self._judge_parts(still, parts_to_judge, -touches.normals)
        rows = are_clear & ~still_leads
        still_leads[rows] = self._lead_at_both_ends(still, parts_to_judge[rows], -(touches.normals + outwards)[rows])

        are_flat = moving_is_flat & still_is_flat
        return moving_leads & still_leads & ~(are_flat & self._start_back_to_back(still, touches))

    def _lead_at_both_ends(self, surface: Surface, parts: Indices, backwards: Vectors) -> Mask:
        """Return which parts have nothing beside them that lies ahead, where an edge may have one end further on."""
        from_start, _ = self._judge_parts(surface, parts, backwards)
        from_end, _ = self._judge_parts(surface, parts[:, ::-1], backwards)
        return from_start & from_end

    def _start_back_to_back(self, still: Surface, touches: Touches) -> Mask:
        """Return the touches at the start whose normals say that they part. Flat faces show that no other way."""
        normals_at_start = turned(touches.normals, -touches.angles)
        still_faces_it = dot(normals_of(still.corners(touches.still_rows)), touches.normals) > 0
        moving_faces_it = dot(normals_of(self._moving.corners(touches.moving_rows)), normals_at_start) < 0
        return self._are_at_start(touches) & ~(still_faces_it & (moving_faces_it | self._is_sheet))

    def _judge_parts(self, surface: Surface, parts: Indices, backwards: Vectors) -> tuple[Mask, Mask]:
        """Return which parts have nothing beside them that lies ahead, and which have nothing that lies behind."""
        lowest = np.zeros(len(parts))
        highest = np.zeros(len(parts))
        rows = np.flatnonzero(parts[:, 0] != NO_VERTEX)
        if len(rows):
            lowest[rows], highest[rows] = surface.heights_beside(parts[rows], backwards[rows])
        return lowest >= -self._margin, highest <= self._margin

    def _presses(self, still: Surface, touches: Touches, row: int) -> bool:
        """Return whether the meshes press on each other at a touch.

        They do not if, a little further on, the plane of some face still lies between their corners at that point,
        or the moving one is leaving the other behind.
        """
        angle = touches.angles[row]
        point = touches.points[row]
        near = 2 * self._margin  # since the point itself may be a margin off
        size = 2 * _TRIAL_ANGLE * np.hypot(*point[:2])
        moving_corner = turned(self._moving.cut_out(touches.moving_rows[row], turned(point, -angle), size, near), angle)
        still_corner = still.cut_out(touches.still_rows[row], point, size, near)

        normals = normals_of(np.concatenate([moving_corner, still_corner]))
        directions = np.concatenate([normals, -normals, unit(velocities_at(point))[None]])
        heights = (np.concatenate([moving_corner, still_corner]) - point) @ touches.normals[row]
        if abs(heights).max() <= near:  # both are flat, so their plane lies between them even once they have passed
            if self._start_back_to_back(still, touches.take(np.array([row])))[0]:
                return False
            directions = directions[abs(directions @ touches.normals[row]) < _LEAST_COSINE]
        directions = directions[directions.any(1)]

        return not _stay_parted(moving_corner, still_corner, directions, near)


def _stay_parted(moving: Points, still: Points, directions: Vectors, near: float) -> bool:
    """Return whether planes across these directions keep two sets of triangles apart, both now and further on.

    One plane may do for all. In a hollow, such as the corner of a room, each triangle needs its own.
    """
    further_on = turned(moving, _TRIAL_ANGLE)
    turned_along = turned(directions, _TRIAL_ANGLE)
    # Each is by moving triangle, still triangle and direction. The plane stays, or else turns with a moving face.
    now = _gaps(moving, still, directions) >= -near
    ways_to_part = [now & (_gaps(further_on, still, each) >= -near) for each in (directions, turned_along)]
    if any(parted.all((0, 1)).any() for parted in ways_to_part):
        return True

    # Flat triangles that lie on each other are apart on either side, and so also once they have passed.
    lie_flat = _gaps(moving, still, -directions) >= -near
    for whole in (0, 1):
        is_parted = np.any([parted.all(whole) for parted in ways_to_part], axis=0) & ~lie_flat.all(whole)
        if is_parted.any(1).all():
            return True
    return False


def _gaps(one: Points, other: Points, directions: Vectors) -> Lengths:
    """Return how far each of some triangles is ahead of each of some others, in each direction."""
    return (one @ directions.T).min(1)[:, None] - (other @ directions.T).max(1)


def _check_count(count: int, most: int, what_they_do: str) -> None:
    if count > most:
        raise PivotError(
            f"The meshes are too dense to search quickly: more than {most:,} pairs of triangles {what_they_do}. "
            "Lower their subdivision, or search against fewer objects"
        )
