"""Works out how geometry has moved in its own space, from a few landmarks. This is maths alone, with no scene.

Apply Transform and Set Origin move every point by one affine map. An edit moves some points and leaves others. So
each map that could explain the change is tried on the landmarks, and the one that explains most of them is taken.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import combinations

import numpy as np

from ..core.arrays import Indices, Lengths, Mask, Matrices, Matrices3, Points, Vectors
from ..core.rotations import IDENTITY, is_flattened, length, nearest_rotation
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..targets.editing.points import moved

NO_MOTION = np.eye(4)

MOST_LANDMARKS = 12  # four fix a map, the rest check it, and every four of twelve can still be tried in a moment
_MOST_CANDIDATES = 2000  # of a larger mesh, so many points are enough to find some that are far apart

_SAME_PLACE = 1e-5  # of the geometry's size: well above the rounding of a few Applies, and below any edit by hand
_SAME_SPREAD = 2e-5  # of the widest, which is a squared length
_LEAST_VOLUME = 1e-3  # of four landmarks that are spread to a unit box: any flatter, and their map is mostly rounding
_PREFER_NO_TURN = 1e-6  # just enough to choose among the turns that fit a line equally well

# The share of the landmarks that each kind of explanation needs. The more freedom it has, the more proof it needs.
_SHARE_FOR_EDIT = 1 / 4
_SHARE_FOR_KNOWN_MOTION = 1 / 2
_SHARE_FOR_FITTED_MOTION = 3 / 4


class Order(Enum):
    """What is known of the order of the points, from one snapshot to the next."""

    SAME = auto()
    CHANGED = auto()
    MAY_BE_SORTED = auto()  # in any way, as by Sort Elements
    MAY_BE_REVERSED = auto()  # as by Switch Direction, which is all that Blender does to curves and the like


@dataclass(frozen=True)
class Snapshot:
    """An object's landmarks and transform at one time."""

    point_count: int  # of the whole geometry
    landmarks: Points
    matrix_basis: Matrices
    scale: Vectors
    is_being_edited: bool = False  # the object is known to be in Edit Mode or the like, where nothing is applied
    spread: Matrices3 | None = None  # of all the points, as `spread_of` gives it, where that is known


@dataclass(frozen=True)
class Change:
    """How the geometry has moved in its own space."""

    motion: Matrices
    alternatives: Sequence[Matrices] = ()  # other motions that explain the landmarks as well
    is_known: bool = True  # false if nothing explains them


NO_CHANGE = Change(NO_MOTION)
UNKNOWN_CHANGE = Change(NO_MOTION, is_known=False)


def choose(points: Points) -> Indices:
    """Return the indices of a few points that are far apart in every direction in which the geometry has any size."""
    candidates = np.arange(len(points))
    if len(points) <= MOST_LANDMARKS:
        return candidates
    if len(points) > _MOST_CANDIDATES:
        candidates = np.random.default_rng(0).integers(len(points), size=_MOST_CANDIDATES)

    spread = _spread_evenly(points[candidates])
    chosen = [int(length(spread).argmax())]
    gaps = length(spread - spread[chosen[0]])
    while len(chosen) < MOST_LANDMARKS and gaps.any():
        farthest = int(gaps.argmax())
        chosen.append(farthest)
        gaps = np.minimum(gaps, length(spread - spread[farthest]))
    return candidates[chosen]


def bounds_of(points: Points) -> Points:
    """Return the lowest and the highest corner of the box round the points."""
    return np.array([points.min(axis=0), points.max(axis=0)])


def spread_of(points: Points) -> Matrices3:
    """Return the covariance of the points. It shows whether a map of the landmarks holds for all the others."""
    offsets = points - points.mean(axis=0)
    return offsets.T @ offsets / len(points)


def find_change(
    then: Snapshot, now: Snapshot, old_bounds: Points, read_points: Callable[[], Points], order: Order
) -> Change:
    """Return how the geometry has moved between two snapshots of the same indices.

    `read_points` gives all of its points as they are now. It is called only if the indices may no longer help.
    """
    by_index = _change_by_index(then, now, read_points)
    if not by_index.is_known or now.point_count != then.point_count:
        points = read_points()
        change = _change_by_search(then, now, old_bounds, points, by_index)
        rivals = [] if by_index is NO_CHANGE else _rival_shifts(change, then, now, points)
        return replace(change, alternatives=[*change.alternatives, *rivals]) if rivals else change
    if order is Order.SAME or by_index is NO_CHANGE:
        return by_index
    return _checked_by_position(by_index, then, now, read_points(), order)


def _checked_by_position(by_index: Change, then: Snapshot, now: Snapshot, points: Points, order: Order) -> Change:
    """Return the change, unless the shape is where it was. Renumbering a symmetric shape looks like a turn."""
    total = len(then.landmarks)
    known_motions = _known_motions(then, now)
    if any(_count_explained(motion, then, now) == total for motion in known_motions):
        return by_index

    is_certain = order is Order.CHANGED or (order is Order.MAY_BE_REVERSED and then.is_being_edited)
    for motion in (NO_MOTION, *known_motions):
        is_in_place = _count_among(moved(motion, then.landmarks), points) == total
        if is_in_place and (order is not Order.MAY_BE_REVERSED or _is_reversal(by_index.motion, motion, then)):
            return Change(motion, [] if is_certain else [by_index.motion])
    return by_index


def _is_reversal(by_index: Matrices, motion: Matrices, then: Snapshot) -> bool:
    """Return whether what the indices show, beyond the motion, takes itself back when it is done twice."""
    beyond = np.linalg.solve(motion, by_index)
    return bool(_coincide(moved(beyond @ beyond, then.landmarks), then.landmarks).all())


def _change_by_index(then: Snapshot, now: Snapshot, read_points: Callable[[], Points]) -> Change:
    """Return the change that best explains the landmarks, if each index still means the same point."""
    total = len(then.landmarks)
    simplest, simplest_count = _change_without_fitting(then, now)
    if simplest_count == total:
        return simplest

    fitted = _fit_to_most(then, now)
    fitted_count = _count_explained(fitted.motion, then, now)
    if not fitted.is_known or fitted_count <= simplest_count:
        return simplest
    if _count_explained(NO_MOTION, then, now) == 0:
        return fitted

    if fitted_count == total and not _could_be_edited(then, now) and _has_moved_all(fitted.motion, then, read_points()):
        return fitted

    # Some landmarks stayed. Dragging one face of a box does that, and so does a scale about an origin on that face.
    if not _could_be_applied(fitted.motion, then, now):
        return simplest
    if fitted_count == total:
        return fitted
    return Change(simplest.motion, [fitted.motion], simplest.is_known)


def _change_without_fitting(then: Snapshot, now: Snapshot) -> tuple[Change, int]:
    """Return no change, or one of the known motions if that explains more landmarks, and how many it explains."""
    total = len(then.landmarks)
    unmoved_count = _count_explained(NO_MOTION, then, now)
    motions = _known_motions(then, now)
    counts = [_count_explained(motion, then, now) for motion in motions]
    best_count = max(counts, default=0)

    if best_count > unmoved_count and best_count >= _SHARE_FOR_KNOWN_MOTION * total:
        best, *equally_good = (motion for motion, count in zip(motions, counts) if count == best_count)
        return Change(best, alternatives=equally_good), best_count
    if unmoved_count >= _SHARE_FOR_EDIT * total:
        return NO_CHANGE, unmoved_count
    return UNKNOWN_CHANGE, unmoved_count


def _could_be_edited(then: Snapshot, now: Snapshot) -> bool:
    """Return whether moving only some points could have made a change that one affine map explains.

    It could if they all took the same step, or if there are so few that they always have a map.
    """
    steps = (now.landmarks - then.landmarks)[~_coincide(then.landmarks, now.landmarks)]
    is_one_step = bool((length(steps - steps[:1]) <= _tolerance(now.landmarks)).all())
    return is_one_step or len(then.landmarks) <= len(_spanned_directions(then.landmarks)) + 1


def _has_moved_all(motion: Matrices, then: Snapshot, points: Points) -> bool:
    """Return whether all the points spread as they would after this motion."""
    if then.spread is None:
        return False
    expected = motion[:3, :3] @ then.spread @ motion[:3, :3].T
    return bool(abs(spread_of(points) - expected).max() <= _SAME_SPREAD * abs(expected).max())


def _could_be_applied(motion: Matrices, then: Snapshot, now: Snapshot) -> bool:
    """Return whether anything but the landmarks suggests that this motion came from Apply Transform."""
    if then.is_being_edited:
        return False
    origin_stayed = length(motion[:3, 3]) <= _tolerance(now.landmarks)  # as with Apply Scale and Apply Rotation
    has_lost_scale = (_applied_scale(then, now) != 1).any()
    return bool(origin_stayed or has_lost_scale)


def _count_explained(motion: Matrices, then: Snapshot, now: Snapshot) -> int:
    """Return how many landmarks the motion takes to where they are now."""
    return int(_coincide(moved(motion, then.landmarks), now.landmarks).sum())


def _change_by_search(then: Snapshot, now: Snapshot, old_bounds: Points, points: Points, by_index: Change) -> Change:
    """Return the change of geometry whose points were renumbered, by looking for the landmarks among all of them."""
    total = len(then.landmarks)
    shifts = [] if by_index is NO_CHANGE else _shifts_of_bounds(old_bounds, points)  # what stayed was not shifted
    changes = [NO_CHANGE, *map(Change, [*_known_motions(then, now), *shifts])]
    found_counts = [_count_among(moved(change.motion, then.landmarks), points) for change in changes]
    most_found = max(found_counts)
    best = changes[found_counts.index(most_found)]
    if most_found == total:
        return best

    # Added points come after the old ones. A box that is moved by its width puts other corners on half the landmarks.
    has_moved_whole = by_index.motion is not NO_MOTION and _count_explained(by_index.motion, then, now) == total
    is_solid = len(_spanned_directions(then.landmarks)) == 3  # Solidify moves all of a flat shape, to make one skin
    if has_moved_whole and is_solid and _is_rigid(by_index.motion):
        return by_index

    # A bevel takes every corner away, but leaves the size.
    for change in [*changes, by_index]:
        if change.is_known and _restores_bounds(change.motion, points, old_bounds):
            return change

    share_needed = _SHARE_FOR_EDIT if best is NO_CHANGE else _SHARE_FOR_KNOWN_MOTION
    return best if most_found >= share_needed * total and not has_moved_whole else UNKNOWN_CHANGE


def _rival_shifts(change: Change, then: Snapshot, now: Snapshot, points: Points) -> list[Matrices]:
    """Return the steps of the landmarks' indices that find as many of them as the change does.

    Added points come after the old ones, so the indices may still tell where a shape went that is now alike in part.
    """
    if now.point_count <= then.point_count:
        return []
    found_count = _count_among(moved(change.motion, then.landmarks), points)
    shifts = [_shift(step) for step in np.unique(now.landmarks - then.landmarks, axis=0)]
    likely = [
        each for each in shifts if _count_explained(each, then, now) >= _SHARE_FOR_KNOWN_MOTION * len(now.landmarks)
    ]
    return [each for each in likely if _count_among(moved(each, then.landmarks), points) >= found_count]


def _shift(step: Vectors) -> Matrices:
    motion = np.eye(4)
    motion[:3, 3] = step
    return motion


def _shifts_of_bounds(old_bounds: Points, points: Points) -> list[Matrices]:
    """Return the move of the box round the points, if it has kept its size. Otherwise return none."""
    shift = _shift(points.min(axis=0) - old_bounds[0])
    return [shift] if _restores_bounds(shift, points, old_bounds) else []


def _is_rigid(motion: Matrices) -> bool:
    linear_part = motion[:3, :3]
    return np.allclose(linear_part.T @ linear_part, IDENTITY, rtol=0, atol=EXACT)


def _known_motions(then: Snapshot, now: Snapshot) -> list[Matrices]:
    """Return the motions that the object's own transform suggests. These are exact even for flat geometry."""
    motions = []
    if np.isfinite(now.matrix_basis).all() and not is_flattened(now.matrix_basis):
        keeps_the_look = np.linalg.solve(now.matrix_basis, then.matrix_basis)
        motions.append(keeps_the_look)
    applied_scale = _applied_scale(then, now)
    if (applied_scale != 1).any():
        motions.append(np.diag([*applied_scale, 1]))
    return motions


def _applied_scale(then: Snapshot, now: Snapshot) -> Vectors:
    """Return the scale that the object has lost, which Apply Scale would have put into its geometry."""
    may_have_lost_scale = (now.scale == 1).all() and then.scale.all()
    return then.scale if may_have_lost_scale else np.ones(3)


def _fit_to_most(then: Snapshot, now: Snapshot) -> Change:
    """Return the affine map that explains the most landmarks, so that a few edited ones do not spoil it.

    If several groups of landmarks are equally large, the maps of the others are its alternatives.
    """
    groups = _largest_groups(then.landmarks, now.landmarks)
    if not len(groups):
        return UNKNOWN_CHANGE
    scale = _applied_scale(then, now)
    best, *others = (_fit(then.landmarks[group], now.landmarks[group], scale) for group in groups)
    if is_flattened(best.motion):  # geometry that was squashed flat would take a pivot's axis with it
        return UNKNOWN_CHANGE
    return Change(best.motion, [*best.alternatives, *(other.motion for other in others)])


def _largest_groups(before: Points, after: Points) -> Mask:
    """Return the largest groups of landmarks that one affine map explains, a row for each, if they are large enough."""
    coordinates = np.c_[_spread_evenly(before), np.ones(len(before))]
    total, needed_for_a_map = coordinates.shape
    subsets = np.array(list(combinations(range(total), needed_for_a_map)))
    subsets = subsets[abs(np.linalg.det(coordinates[subsets])) > _LEAST_VOLUME]

    maps = np.linalg.solve(coordinates[subsets], after[subsets])
    groups = _coincide(coordinates @ maps, after)
    sizes = groups.sum(axis=1)
    # Any few landmarks have a map, so a group proves nothing unless it holds one more.
    least_size = max(_SHARE_FOR_FITTED_MOTION * total, min(needed_for_a_map + 1, total))
    return np.unique(groups[sizes >= max(least_size, sizes.max(initial=0))], axis=0)


def _fit(before: Points, after: Points, applied_scale: Vectors) -> Change:
    """Return the affine map that takes the points `before` to the points `after`.

    Points in a plane or on a line say nothing of the other directions. Those are taken to have had the applied scale,
    and then to have turned and grown with the rest. Where that is only a guess, the change has alternatives.
    """
    scaled = before * applied_scale
    directions = _spanned_directions(scaled)
    along_directions = (scaled - scaled.mean(axis=0)) @ directions.T
    images = np.linalg.pinv(along_directions) @ (after - after.mean(axis=0))
    seen_part = images.T @ directions

    stretches = np.linalg.svd(images, compute_uv=False)
    growth = stretches.mean() if len(directions) else 1.0
    rotation = nearest_rotation(seen_part + _PREFER_NO_TURN * growth * IDENTITY)
    unseen_directions = IDENTITY - directions.T @ directions
    guessed_part = growth * rotation @ unseen_directions

    def with_guess(guess: Matrices3) -> Matrices:
        """Return the whole map, with this guess for the directions that the points do not show."""
        motion = np.eye(4)
        motion[:3, :3] = (seen_part + guess) * applied_scale
        motion[:3, 3] = after.mean(axis=0) - motion[:3, :3] @ before.mean(axis=0)
        return motion

    alternatives = []
    may_have_grown = not np.allclose(stretches, 1, rtol=0, atol=EXACT)
    if may_have_grown:
        alternatives.append(with_guess(2 * guessed_part))
    may_have_rolled = len(directions) == 1 and not np.allclose(rotation, IDENTITY, atol=EXACT)
    may_be_mirrored = np.allclose(rotation @ unseen_directions, -unseen_directions, atol=EXACT)
    if may_have_rolled or may_be_mirrored:
        alternatives.append(with_guess(-guessed_part))
    return Change(with_guess(guessed_part), alternatives)


def _spanned_directions(points: Points) -> Vectors:
    """Return unit vectors at right angles along which the points differ: three for a solid, two for a plane."""
    offsets = points - points.mean(axis=0)
    directions = np.linalg.svd(offsets, full_matrices=False)[2]
    extents = abs(offsets @ directions.T).max(axis=0)
    return directions[extents > _tolerance(points)]


def _spread_evenly(points: Points) -> Points:
    """Return the points' coordinates from −1 to 1 along each direction that they span, so that a thin side counts."""
    coordinates = (points - points.mean(axis=0)) @ _spanned_directions(points).T
    return coordinates / abs(coordinates).max(axis=0)


def _restores_bounds(motion: Matrices, points: Points, old_bounds: Points) -> bool:
    """Return whether the points have the old bounds once the motion is taken back."""
    if is_flattened(motion):
        return False
    taken_back = moved(np.linalg.inv(motion), points)
    return bool(_coincide(bounds_of(taken_back), old_bounds).all())


def _count_among(wanted: Points, points: Points) -> int:
    """Return how many of the wanted places have one of the points."""
    tolerance = _tolerance(wanted)
    all_x = np.ascontiguousarray(points[:, 0])
    found = 0
    for place in wanted:
        nearby = points[abs(all_x - place[0]) <= tolerance]
        found += bool((length(nearby - place) <= tolerance).any())
    return found


def _coincide(expected: Points, actual: Points) -> Mask:
    """Return which points are where they are expected, but for rounding."""
    return length(expected - actual) <= _tolerance(actual)


def _tolerance(points: Points) -> Lengths:
    """Return how far rounding alone may move one of these points."""
    return _SAME_PLACE * np.ptp(points, axis=0).max() + EXACT_PER_UNIT * abs(points).max()
