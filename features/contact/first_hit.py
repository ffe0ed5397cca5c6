"""The first contact of a turning surface with a still one. All is in the hinge's space, as in `sweeps`.

`sweeps` finds the triangles that may meet, and `touches` the angles at which they do. This module tells which of those
touches stop the turn: the ones where the surfaces are apart just before, and would be in each other just after.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ...core.arrays import Indices, Lengths, Mask, Points, Vectors
from ...core.errors import PivotError
from ...core.rotations import dot, unit
from .checking import SOON_AFTER, Check, Finding, Hit
from .overlaps import find_overlaps
from .sunk_parts import SunkParts, TouchFilter
from .surfaces import Surface, is_flat, normals_of
from .sweeps import BEARING, DISTANCE, Bounds, Candidates, Tree, candidate_pairs
from .touches import LOOK_AHEAD, NO_VERTEX, Touches, find_touches, stay_apart, turned, velocities_at

# The most pairs of triangles that get a first look, and that are solved exactly. Each takes about ten seconds.
MOST_CLOSE_PAIRS = 4_000_000
MOST_SOLVED_PAIRS = 400_000

_NO_TURN = 1e-5  # an angle just large enough for the search to look at the triangles that touch already
_TRIAL_ANGLE = 0.03  # enough for a vertex that only curves into a face to get well beyond the margin
_LEAST_COSINE = 0.5  # between two directions that are alike


def first_hit(
    moving: Surface, still: Surface, limit: float, margin: float, progress: Callable[[float], None] | None = None
) -> Finding:
    """Return the first contact before the angle `limit`. Surfaces within `margin` of each other count as touching."""
    search = _Search(moving, limit, margin, progress)
    still_tree = search.tree_of(still)
    if still_tree is None:
        return Finding(None)

    touching = search.candidates(still_tree, lambda: _NO_TURN, least_shared=-margin)
    overlaps = find_overlaps(moving, still, touching, margin)
    sunk_parts = SunkParts(moving, still, overlaps, margin)
    solved_pairs = search.run(still, still_tree, sunk_parts.is_new, sunk_parts.clear_beyond())
    new_touch = search.hit
    for piece, goes_deeper in sunk_parts.moved_back():
        tree = search.tree_of(piece)
        if tree is not None:
            search.run(piece, tree, goes_deeper, clear_beyond=np.full(len(piece.triangles), np.inf), is_sunk=True)

    hit = search.hit
    check = Check(moving, still, overlaps, margin)
    sinking = check.sinking_before(solved_pairs, limit if hit is None else hit.angle)
    if sinking is not None or hit is None:
        return Finding(hit, sinking)
    rests_on_overlaps = bool(overlaps) and (hit is not new_touch or hit.angle == 0)
    if not rests_on_overlaps:  # so `_presses` has seen that the two are in each other just after
        return Finding(hit)
    pairs = Candidates.joined(search.candidates(still_tree, lambda: hit.angle + SOON_AFTER, least_shared=margin))
    return Finding(hit, comes_free=check.comes_free_after(pairs, hit))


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
        may_count: TouchFilter,
        clear_beyond: Lengths,
        is_sunk: bool = False,
    ) -> Candidates:
        """Search one still surface, and return the pairs that were solved. `may_count` can rule a touch out.

        If the moving one `is_sunk`, it may have gone deeper at its hinge already. Its outer corners then count too.
        So do the still one's, such as a box's front edge, that are further out than their triangle is `clear_beyond`.
        """
        solved = []
        for batch in self.candidates(still_tree, lambda: self._limit, least_shared=self._margin):
            solved.append(batch.take(~stay_apart(self._moving, still, batch, self._margin)))
            touches = self._touches_of(still, solved[-1])
            are_clear = np.hypot(*touches.points[:, :2].T) > clear_beyond[touches.still_rows]
            touches = touches.take(self._come_from_outside(still, touches, are_clear, is_sunk))
            for row in self._distinct(touches):
                if self._presses(still, touches, row) and may_count(touches, row):
                    self._limit = 0.0 if self._are_at_start(touches)[row] else float(touches.angles[row])
                    self.hit = Hit(self._limit, touches.points[row], int(still.meshes[touches.still_rows[row]]))
                    break
        return Candidates.joined(solved)

    def _touches_of(self, still: Surface, batch: Candidates) -> Touches:
        """Return the touches that could be a first contact, the earliest first."""
        self._solved_count += len(batch.moving_rows)
        _check_count(self._solved_count, MOST_SOLVED_PAIRS, "nearly touch")

        touches = find_touches(self._moving, still, batch.moving_rows, batch.still_rows, self._limit, self._margin)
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
