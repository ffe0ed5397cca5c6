"""Other ways to build the same model, made with Blender's own operators. Each takes meshes, and returns new ones."""

import bpy
import numpy as np
from mathutils import Matrix

from support import MODES, add, select


def joined(objects, rng):
    select(*objects)
    bpy.ops.object.join() if len(objects) > 1 else None
    return [objects[0]]


def split(objects, rng):
    """Each mesh in two, by a random plane that cuts no face, as an exporter splits one by its materials."""
    parts = []
    for obj in objects:
        heights = np.array([face.center[:] for face in obj.data.polygons]) @ rng.normal(size=3)
        obj.data.materials.clear()
        for _ in range(2):
            obj.data.materials.append(bpy.data.materials.new("Paint"))
        obj.data.polygons.foreach_set("material_index", (heights > np.median(heights)).astype(np.int32))
        select(obj)
        bpy.ops.mesh.separate(type="MATERIAL")
        parts += bpy.context.selected_objects
    return parts


def triangulated(objects, rng):
    for obj in objects:
        obj.modifiers.new("Triangulate", "TRIANGULATE").quad_method = str(rng.choice(["FIXED", "FIXED_ALTERNATE"]))
        select(obj)
        bpy.ops.object.convert(target="MESH")
    return objects


def below_empties(objects, rng):
    for obj in objects:
        for _ in range(2):
            bpy.context.view_layer.update()
            place = obj.matrix_world.copy()
            offset = rng.normal(size=3) * max(obj.dimensions)
            between = add("Between", parent=obj.parent, location=offset, rotation_euler=rng.normal(size=3))
            bpy.context.view_layer.update()
            obj.parent, obj.matrix_parent_inverse, obj.matrix_world = between, Matrix(), place
    return objects


def applied(objects, rng):
    select(*objects)
    bpy.ops.object.transform_apply(location=bool(rng.integers(2)), rotation=True, scale=True)
    return objects


def in_another_mode(objects, rng):
    for obj in objects:
        obj.rotation_mode = "QUATERNION"
        obj.rotation_mode = str(rng.choice(MODES))
    return objects


WAYS = [joined, split, triangulated, below_empties, applied, in_another_mode]


def rebuilt(objects, rng, ways=WAYS):
    for index in rng.permutation(len(ways))[:3]:
        print(ways[index].__name__)
        objects = ways[index](objects, rng)
    return objects
