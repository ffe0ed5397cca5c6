"""Print what this add-on and its two peers make of the hard cases, as a Markdown table."""

from collections.abc import Callable
from math import cos, radians, sin, tau
from typing import Any

import numpy as np

import pivot_rotate
from peers import PIVOT, add, assignment, built_in, new_scene, select, update

WAYS: dict[str, Callable[..., Any]] = {
    "`matrix_world = R @ matrix_world`": lambda obj, angle, pivot: assignment([obj], angle, pivot),
    "`bpy.ops.transform.rotate`": lambda obj, angle, pivot: built_in(angle, pivot),
    "Pivot Rotate": lambda obj, angle, pivot: pivot_rotate.rotate(obj, pivot, angle=angle),
}


def thing(constraint: str = "", **values: Any) -> Any:
    obj = add(**{"location": (3, 1, 2), "rotation_euler": (0.1, 0.2, 0.3), **values})
    if constraint:
        made = obj.constraints.new(constraint)
        made.target = add(location=(2, 3, 1), rotation_euler=(0.5, 0, 1))
        setattr(made, *(("set_inverse_pending", False) if constraint == "CHILD_OF" else ("use_offset", True)))
    return obj


CASES: dict[str, Callable[[], Any]] = {
    "Scale (−1, 1, 1)": lambda: thing(scale=(-1, 1, 1)),
    "Scale (1, 1, 0)": lambda: thing(scale=(1, 1, 0)),
    "Euler Z wound to 720°": lambda: thing(rotation_euler=(0, 0, 2 * tau)),
    "Quaternion (−1, 0, 0, 0)": lambda: thing(rotation_mode="QUATERNION", rotation_quaternion=(-1, 0, 0, 0)),
    "Parent scaled (1, 3, 1)": lambda: thing(parent=add(scale=(1, 3, 1))),
    "Child Of": lambda: thing("CHILD_OF"),
    "Copy Location with Offset": lambda: thing("COPY_LOCATION"),
    "Location locked": lambda: thing(lock_location=(True, True, True)),
}


def verdict(build: Callable[[], Any], way: Callable[..., Any], angle: float = radians(40)) -> str:
    new_scene()
    select([obj := build()])
    spin = np.array([(cos(angle), -sin(angle), 0), (sin(angle), cos(angle), 0), (0, 0, 1)])
    wanted = spin @ np.array(obj.matrix_world)[:3]
    wanted[:, 3] += np.subtract(PIVOT, spin @ PIVOT)
    location, scale, rotation = (obj.location.copy(), obj.scale.copy(), [*obj.rotation_euler, *obj.rotation_quaternion])
    try:
        way(obj, angle, PIVOT)
    except pivot_rotate.PivotError:
        return "refuses, and says why"
    obj.update_tag()
    update()
    miss = abs(np.array(obj.matrix_world)[:3] - wanted).max()
    faults = {
        f"off by {miss:.2g}": miss > 1e-4,
        "changes the scale": (obj.scale - scale).length > 1e-4,
        "the rotation jumps": abs(np.subtract([*obj.rotation_euler, *obj.rotation_quaternion], rotation)).max() > 1.5,
        "ignores the lock": any(obj.lock_location) and obj.location != location,
    }
    return next((fault for fault, found in faults.items() if found), "exact")


def drift(way: Callable[..., Any], distance: float) -> str:
    new_scene()
    select([obj := thing(location=(distance + 3, 1, 2))])
    start, pivot = np.array(obj.matrix_world), PIVOT.copy()
    pivot.x += distance
    for _ in range(3600):
        way(obj, radians(1), pivot)
        update()
    return f"ends {abs(np.array(obj.matrix_world) - start).max():.1e} off"


if __name__ == "__main__":
    rows = [["Case", *WAYS], ["---"] * 4]
    rows += [[name, *(verdict(build, way) for way in WAYS.values())] for name, build in CASES.items()]
    for name, distance in (("near the origin", 0), ("10 km out", 1e4)):
        rows.append([f"3,600 turns of 1°, {name}", *(drift(way, distance) for way in WAYS.values())])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))
