"""Mesh symmetry: which points follow which, across the planes of the object's own axes."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from mathutils.kdtree import KDTree

from .arrays import Indices, Mask, Points, Vectors

_MIRROR_DISTANCE = 2e-5  # how near to its mirror image Blender looks for a vertex


@dataclass
class Symmetry:
    """Pairs of points that are each other's mirror images. The leader is turned, and its follower mirrors it."""

    followers: Indices
    leaders: Indices  # one for each follower
    reflections: Vectors  # for each follower, the signs that take its leader to it
    on_plane: Mask  # (n, 3): the coordinates that must stay zero, since a selected point lies on that mirror plane

    @staticmethod
    def of(points: Points, is_selected: Mask, mirror_axes: Mask) -> "Symmetry":
        """Pair the selected points with their mirror images. The side that holds more of the selection leads."""
        tree = _tree_of_possible_followers(points, is_selected, mirror_axes)
        on_plane = (abs(points) < _MIRROR_DISTANCE) & mirror_axes & is_selected[:, None]
        leading_side = np.where(points[is_selected].sum(0) >= 0, 1, -1) * mirror_axes
        is_on_leading_side = (points * leading_side >= -_MIRROR_DISTANCE).all(1)

        leader_of: dict[int, int] = {}
        reflection_of: dict[int, Vectors] = {}
        for reflection in reflections(mirror_axes):
            is_on_its_plane = on_plane[:, reflection < 0].any(1)
            leaders = np.flatnonzero(is_selected & is_on_leading_side & ~is_on_its_plane)
            images = points[leaders] * reflection
            for leader, image in zip(leaders.tolist(), images.tolist()):
                follower = _point_at(tree, image)
                if follower is not None and follower not in leader_of:
                    leader_of[follower] = leader
                    reflection_of[follower] = reflection

        return Symmetry(
            followers=np.array(list(leader_of), int),
            leaders=np.array(list(leader_of.values()), int),
            reflections=np.array(list(reflection_of.values())).reshape(-1, 3),
            on_plane=on_plane,
        )

    def restored(self, points: Points) -> Points:
        """Return the points made symmetric again, after the selected ones have moved."""
        points = np.where(self.on_plane, 0.0, points)
        points[self.followers] = points[self.leaders] * self.reflections
        return points


def reflections(mirror_axes: Mask) -> Vectors:
    """Return the signs of X, Y and Z for each reflection in one or more of the mirror planes."""
    signs_of_each_axis = [[1, -1] if is_mirrored else [1] for is_mirrored in mirror_axes]
    combinations = np.array(list(product(*signs_of_each_axis)))
    return combinations[1:]  # the first reflects nothing


def _tree_of_possible_followers(points: Points, is_selected: Mask, mirror_axes: Mask) -> KDTree:
    """Return a tree of the points within the selection's bounds or their mirror images. No others follow."""
    folded = np.where(mirror_axes, abs(points), points)
    low = folded[is_selected].min(0, initial=np.inf) - _MIRROR_DISTANCE
    high = folded[is_selected].max(0, initial=-np.inf) + _MIRROR_DISTANCE
    within_bounds = np.flatnonzero(((low <= folded) & (folded <= high)).all(1))

    tree = KDTree(len(within_bounds))
    for index, point in zip(within_bounds.tolist(), points[within_bounds].tolist()):
        tree.insert(point, index)
    tree.balance()
    return tree


def _point_at(tree: KDTree, position: list[float]) -> int | None:
    """Return the index of the point at this position, if one is near enough to count as a mirror image."""
    _, index, distance = tree.find(position)
    if distance is not None and distance < _MIRROR_DISTANCE:
        return index
    return None
