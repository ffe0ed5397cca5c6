"""Things that stand on a floor, and where they roll to, by an integration that knows no outline and no edges."""

import bmesh
import bpy
import numpy as np
from scipy.integrate import trapezoid
from scipy.spatial.transform import Rotation

from hinged import corners, import_model
from support import add, assert_exact, cube, halves, moved, play, select, world

UP = np.array([0.0, 0.0, 1.0])
X, Y, SLANTED = (1, 0, 0), (0, 1, 0), (0.6, 0.8, 0)
SHAPES = ["crate", "egg", "stool", "barrel"]

_STEPS_A_RADIAN = 2000


def mesh_object(name, build, **values):
    editable = bmesh.new()
    build(editable)
    mesh = bpy.data.meshes.new(name)
    editable.to_mesh(mesh)
    editable.free()
    return add(name, mesh, **{"location": (0, 0, 0), "rotation_euler": (0, 0, 0), "scale": (1, 1, 1), **values})


def plain_cube(**values):
    return cube(**{"location": (0, 0, 0), "rotation_euler": (0, 0, 0), "scale": (1, 1, 1), **values})


def crate(name="Crate", **values):
    obj = cube(name, **{"location": (1, 2, 0.4), "rotation_euler": (0, 0, 0), "scale": (0.6, 0.5, 0.4), **values})
    obj.modifiers.new("Bevel", "BEVEL").segments = 2
    return obj


def egg():
    def build(editable):
        bmesh.ops.create_uvsphere(editable, u_segments=16, v_segments=12, radius=0.3)
        for vertex in editable.verts:
            vertex.co.z = vertex.co.z * (1.6 if vertex.co.z > 0 else 1.1) + 0.2

    return mesh_object("Egg", build, location=(-2, 1, 3))


def bottle():
    def build(editable):
        bmesh.ops.create_cone(editable, cap_ends=True, segments=24, radius1=0.2, radius2=0.05, depth=1)

    return mesh_object("Bottle", build, location=(0, 0, 0.5))


def thing(name):
    """Return one of the SHAPES, selected."""
    if name in ("crate", "egg"):
        obj = crate() if name == "crate" else egg()
    else:
        import_model(f"{name}.glb")
        obj = next(each for each in bpy.context.selected_objects if each.parent is None)
    select(obj)
    return obj


def points_of(obj):
    """The evaluated vertices of an object and its children, in the world."""
    return np.concatenate([corners(each) for each in (obj, *obj.children_recursive) if each.type == "MESH"])


def rolled(points, axis, angle):
    """The motion of points that roll by an angle. For each radian, a point moves forward by its height."""
    axis = np.divide(axis, np.linalg.norm(axis))
    middle = points.mean(0)
    angles = np.linspace(0, angle, 2 + int(abs(angle) * _STEPS_A_RADIAN))
    ups = Rotation.from_rotvec(-np.outer(angles, axis)).apply(UP)
    heights = -(ups @ (points - middle).T).min(1)
    step = np.cross(axis, UP) * trapezoid(heights, angles) + UP * (heights[-1] - heights[0])
    motion = np.eye(4)
    motion[:3, :3] = Rotation.from_rotvec(axis * angle).as_matrix()
    motion[:3, 3] = middle + step - motion[:3, :3] @ middle
    return motion


class Standing:
    """A target as it stands before it is tipped."""

    def __init__(self, item, points=None):
        self.item = item
        self.world = world(item)
        points = points_of(item) if points is None else points
        self.points = np.unique(points, axis=0)
        self.floor = points[:, 2].min()

    def after(self, *turns):
        """Its world matrix after these turns, each an axis and an angle."""
        motion = np.eye(4)
        for axis, angle in turns:
            motion = rolled(moved(motion, self.points), axis, angle) @ motion
        return motion @ self.world

    def assert_at(self, *turns):
        assert_exact(world(self.item), self.after(*turns))

    def assert_rolls(self, first, last, axis, after=(), item=None, angles=None):
        """It rolls about the axis between two frames, from where the turns `after` end. Return its angles."""
        times = halves(first, last)
        played = play([item or self.item], times)[:, 0]
        start = self.after(*after)
        points = moved(start @ np.linalg.inv(self.world), self.points)
        steps = Rotation.from_matrix(played[:, :3, :3] @ np.linalg.inv(np.array([start, *played[:-1]])[:, :3, :3]))
        turned = (steps.as_rotvec() @ np.divide(axis, np.linalg.norm(axis))).cumsum()
        if angles is not None:
            np.testing.assert_allclose(turned, angles, atol=2e-3)

        size = max(1, np.ptp(self.points, axis=0).max())
        for time, matrix, angle in zip(times, played, turned):
            promise = (1e-3 if time % 1 else 1e-4) * size
            assert abs(matrix - rolled(points, axis, angle) @ start).max() < promise * max(
                1, abs(start[:3, :3]).max()
            ), time
            lowest = moved(matrix @ np.linalg.inv(self.world), self.points)[:, 2].min()
            assert abs(lowest - self.floor) < promise, time
        return turned
