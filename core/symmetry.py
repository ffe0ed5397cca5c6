"""Mesh symmetry: which points follow which, across the planes of the object's own axes."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from mathutils.kdtree import KDTree

from .rotations import Array

_NEAR = 2e-5  # how near to its mirror image Blender looks for a vertex


@dataclass
class Symmetry:
    followers: Array  # indices
    leaders: Array  # one for each follower
    flips: Array  # the signs that take each leader to its follower
    pinned: Array  # (n, 3): the coordinates that stay on a plane

    @staticmethod
    def of(points: Array, chosen: Array, axes: Array) -> "Symmetry":
        """The side that holds more of the selection leads."""
        # Only what lies within the selection's bounds, or their mirror images, can follow it.
        folded = np.where(axes, abs(points), points)
        low, high = folded[chosen].min(0, initial=np.inf), folded[chosen].max(0, initial=-np.inf)
        near = np.flatnonzero(((low - _NEAR <= folded) & (folded <= high + _NEAR)).all(1))
        tree = KDTree(len(near))
        for index, point in zip(near.tolist(), points[near].tolist()):
            tree.insert(point, index)
        tree.balance()
        side = np.where(points[chosen].sum(0) >= 0, 1, -1) * axes
        pinned = (abs(points) < _NEAR) & axes & chosen[:, None]
        found: dict[int, tuple[int, ...]] = {}
        for flip in flips(axes):
            leading = chosen & (points * side >= -_NEAR).all(1) & ~pinned[:, flip < 0].any(1)
            for leader, image in zip(np.flatnonzero(leading).tolist(), (points[leading] * flip).tolist()):
                _, follower, distance = tree.find(image)
                if follower is not None and distance is not None and distance < _NEAR:
                    found.setdefault(follower, (follower, leader, *flip))
        table = np.array(list(found.values()), int).reshape(-1, 5)
        return Symmetry(table[:, 0], table[:, 1], table[:, 2:], pinned)

    def applied(self, points: Array) -> Array:
        """The points once the selected ones have moved, made symmetric again."""
        points = np.where(self.pinned, 0.0, points)
        points[self.followers] = points[self.leaders] * self.flips
        return points


def flips(axes: Array) -> Array:
    """The signs of each reflection in one or more of the planes."""
    return np.array(list(product(*([1, -1] if on else [1] for on in axes))))[1:]
