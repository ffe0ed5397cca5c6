"""Print what this add-on and its two peers make of the hard cases, as a Markdown table."""

from collections.abc import Callable
from math import cos, radians, sin, tau
from typing import Any

import numpy as np
from bpy.types import Object
from mathutils import Vector

import pivot_rotate
from peers import PIVOT, add, assignment, built_in, new_scene, select, update

Way = Callable[[Object, float, Vector], object]  # turns the one selected object about Z, by an angle about a pivot

ANGLE = radians(40)
TOLERANCE = 1e-4  # what the add-on promises
JUMP = 1.5  # a rotation channel that changes by more than this has not simply followed a turn of 40°
DRIFT_TURNS = 3600

WAYS: dict[str, Way] = {
    "`matrix_world = R @ matrix_world`": lambda obj, angle, pivot: assignment([obj], angle, pivot),
    "`bpy.ops.transform.rotate`": lambda obj, angle, pivot: built_in(angle, pivot),
    "Pivot Rotate": lambda obj, angle, pivot: pivot_rotate.rotate(obj, pivot, angle=angle),
}


def add_subject(**properties: Any) -> Object:
    """Add the empty that is to be turned. Unless the properties say otherwise, it is off the origin and tilted."""
    defaults = {"location": (3, 1, 2), "rotation_euler": (0.1, 0.2, 0.3)}
    return add(**(defaults | properties))


def add_constrained_subject(constraint_type: str, **settings: Any) -> Object:
    """Add the empty that is to be turned, with a constraint to another."""
    obj = add_subject()
    constraint = obj.constraints.new(constraint_type)
    constraint.target = add(location=(2, 3, 1), rotation_euler=(0.5, 0, 1))
    for name, value in settings.items():
        setattr(constraint, name, value)
    return obj


CASES: dict[str, Callable[[], Object]] = {
    "Scale (−1, 1, 1)": lambda: add_subject(scale=(-1, 1, 1)),
    "Scale (1, 1, 0)": lambda: add_subject(scale=(1, 1, 0)),
    "Euler Z wound to 720°": lambda: add_subject(rotation_euler=(0, 0, 2 * tau)),
    "Quaternion (−1, 0, 0, 0)": lambda: add_subject(rotation_mode="QUATERNION", rotation_quaternion=(-1, 0, 0, 0)),
    "Parent scaled (1, 3, 1)": lambda: add_subject(parent=add(scale=(1, 3, 1))),
    "Child Of": lambda: add_constrained_subject("CHILD_OF", set_inverse_pending=False),
    "Copy Location with Offset": lambda: add_constrained_subject("COPY_LOCATION", use_offset=True),
    "Location locked": lambda: add_subject(lock_location=(True, True, True)),
}


def expected_world(obj: Object) -> np.ndarray:
    """Return the top three rows of the world matrix that the turn should give, worked out in 64 bits."""
    rotation = np.array([(cos(ANGLE), -sin(ANGLE), 0), (sin(ANGLE), cos(ANGLE), 0), (0, 0, 1)])
    expected = rotation @ np.array(obj.matrix_world)[:3]
    expected[:, 3] += np.subtract(PIVOT, rotation @ PIVOT)
    return expected


def rotation_values(obj: Object) -> np.ndarray:
    """Return the object's Euler angles, and then its quaternion."""
    return np.array([*obj.rotation_euler, *obj.rotation_quaternion])


def verdict(build: Callable[[], Object], way: Way) -> str:
    """Turn one hard case in one way, and return the worst that can be said of the result."""
    new_scene()
    obj = build()
    select([obj])
    expected = expected_world(obj)
    old_location = obj.location.copy()
    old_rotation = rotation_values(obj)
    old_scale = obj.scale.copy()

    try:
        way(obj, ANGLE, PIVOT)
    except pivot_rotate.PivotError:
        return "refuses, and says why"
    obj.update_tag()
    update()

    error = abs(np.array(obj.matrix_world)[:3] - expected).max()
    if error > TOLERANCE:
        return f"off by {error:.2g}"
    if (obj.scale - old_scale).length > TOLERANCE:
        return "changes the scale"
    if abs(rotation_values(obj) - old_rotation).max() > JUMP:
        return "the rotation jumps"
    if any(obj.lock_location) and obj.location != old_location:
        return "ignores the lock"
    return "exact"


def drift(way: Way, distance: float) -> str:
    """Turn an object ten times round, a degree at a time and this far from the origin, and say how far off it ends."""
    new_scene()
    obj = add_subject(location=(distance + 3, 1, 2))
    select([obj])
    start = np.array(obj.matrix_world)
    pivot = PIVOT + Vector((distance, 0, 0))

    for _ in range(DRIFT_TURNS):
        way(obj, radians(1), pivot)
        update()
    return f"ends {abs(np.array(obj.matrix_world) - start).max():.1e} off"


def main() -> None:
    """Print the table."""
    header = ["Case", *WAYS]
    rows = [header, ["---"] * len(header)]
    for name, build in CASES.items():
        rows.append([name, *(verdict(build, way) for way in WAYS.values())])
    for place, distance in (("near the origin", 0), ("10 km out", 1e4)):
        rows.append([f"{DRIFT_TURNS:,} turns of 1°, {place}", *(drift(way, distance) for way in WAYS.values())])

    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
