"""Moving an object's geometry in its own space, apart from its origin."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from bpy.types import Curve, Object
from mathutils import Matrix

from ..core.arrays import Matrices
from ..scene.columns import read_all, write_all
from .editing.points import moved

_TYPES_WITH_SHAPE_KEYS = {"MESH", "CURVE", "SURFACE", "LATTICE"}
_TYPES_WITH_ATTRIBUTES = {"CURVES", "POINTCLOUD"}
_POSITION_ATTRIBUTES = ("position", "handle_left", "handle_right")

MOVABLE_TYPES = {"ARMATURE", "META", *_TYPES_WITH_SHAPE_KEYS, *_TYPES_WITH_ATTRIBUTES}


def is_from_library(obj: Object) -> bool:
    return obj.data.library is not None or obj.data.override_library is not None


def user_count(obj: Object) -> int:
    """Return how many use the object's data. A fake user is none."""
    return obj.data.users - obj.data.use_fake_user


def transform(obj: Object, motion: Matrices) -> None:
    """Move all of the object's geometry, with its shape keys, by a matrix in its own space."""
    data: Any = obj.data
    if obj.type in _TYPES_WITH_ATTRIBUTES:  # which have no `transform`
        for name in _POSITION_ATTRIBUTES:
            attribute = data.attributes.get(name)
            if attribute is not None:
                write_all(attribute.data, "vector", moved(motion, read_all(attribute.data, "vector", 3)))
        if obj.type == "CURVES":
            data.add_curves([])  # before Blender 5.3, only a resize makes it work out their shape and bounds again
    elif obj.type in _TYPES_WITH_SHAPE_KEYS:
        with _keeping_curve_radii(obj):
            data.transform(Matrix(motion.tolist()), shape_keys=True)
    else:
        data.transform(Matrix(motion.tolist()))
    data.update_tag()


@contextmanager
def _keeping_curve_radii(obj: Object) -> Iterator[None]:
    """Put a curve's radii back after the block. Blender's `transform` rescales them, which a turn should not."""
    splines = cast("Curve", obj.data).splines if obj.type == "CURVE" else ()
    points_of_splines = [spline.bezier_points or spline.points for spline in splines]
    saved = [(points, read_all(points, "radius")) for points in points_of_splines if points]
    yield
    for points, radii in saved:
        write_all(points, "radius", radii)
