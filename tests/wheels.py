"""Wheels and cars, and what a roll is measured by. Nothing here calls the add-on's own maths."""

from math import pi

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from support import add, configure, curves, key, play

RADIUS = 0.4
X, Y, Z = np.eye(3)
UPRIGHT = (pi / 2, 0, 0)  # a cylinder with its axle along Y
UNTURNED = (0, 0, 0)


def empty(name="Car", **values):
    return add(name, **{"location": (0, 0, 0), "rotation_euler": UNTURNED, **values})


def wheel(name="Wheel", radius=RADIUS, sides=32, width=0.2, **values):
    bpy.ops.mesh.primitive_cylinder_add(
        vertices=sides, radius=radius, depth=width, location=(0, 0, radius), rotation=UPRIGHT
    )
    return configure(bpy.context.object, name=name, **values)


def move(item, places, path="location", interpolation="LINEAR"):
    """Key a value for each frame of a dictionary."""
    for frame, value in places.items():
        key(item, frame, **{path: value})
    for curve in curves(item.id_data):
        for point in curve.keyframe_points if curve.data_path.endswith(path) else ():
            point.interpolation = interpolation
    bpy.context.scene.frame_set(1)
    return item


def driving_car(distance=7, last=41, **values):
    return move(empty(**values), {1: (0, 0, 0), last: (distance, 0, 0)}, interpolation="BEZIER")


def spun(axis, angles):
    return Rotation.from_rotvec(np.multiply.outer(angles, axis)).as_matrix()


def off_centre(obj):
    for vertex in obj.data.vertices:
        vertex.co.x += 0.3
    return obj


def track(item, hub, axle, times):
    """The hub, the axle and the rotation in the world at each time, from a hub and an axle of the item's own space."""
    worlds = play([item], times)[:, 0].astype(float)
    axes = worlds[:, :3, :3] / np.linalg.norm(worlds[:, :3, :3], axis=1, keepdims=True)
    axles = worlds[:, :3, :3] @ axle
    rotations = Rotation.from_matrix(axes * np.sign(np.linalg.det(axes))[:, None, None])
    return (worlds @ (*hub, 1))[:, :3], axles / np.linalg.norm(axles, axis=1, keepdims=True), rotations


def slip_and_skid(item, hub, axle, radius, times):
    """The worst slip, as a share of the greatest step, and the worst skid in degrees, from each time to the next."""
    hubs, axles, rotations = track(item, hub, axle, times)
    between = axles[:-1] + axles[1:]
    between /= np.linalg.norm(between, axis=1, keepdims=True)
    forwards = np.cross(between, Z)
    forwards /= np.linalg.norm(forwards, axis=1, keepdims=True)

    spokes = rotations.apply(rotations[0].inv().apply(forwards[0]))
    ahead, below = (spokes * _plane(axles)).sum(-1)
    bearings = np.unwrap(np.arctan2(below, ahead))
    steps = np.diff(hubs, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    slips = abs(np.diff(bearings) * radius - (steps * forwards).sum(1)) / lengths.max()
    is_moving = lengths > 0.02 * lengths.max()
    sideways = abs((steps * np.cross(forwards, Z)).sum(1))
    return slips.max(), np.degrees(np.arcsin(sideways[is_moving] / lengths[is_moving])).max()


def _plane(axles):
    """Two directions in each wheel's plane: forwards, and downwards."""
    forwards = np.cross(axles, Z)
    forwards /= np.linalg.norm(forwards, axis=1, keepdims=True)
    return np.array([forwards, np.cross(axles, forwards)])
