"""Arcs are ordinary keys, which need no add-on."""

import bpy
import numpy as np
import pytest

from editing import key_transform, pose
from support import cube, curves, play, run, select

# In a process of its own, with no add-on. Blender's glTF exporter crashes the 4.2 wheel at a normal exit.
ROUND_TRIP = """
import bpy, os, sys
kind = sys.argv[1]
path, options = {"gltf": ("door.glb", {}), "fbx": ("door.fbx", {"bake_anim_simplify_factor": 0})}[kind]
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("door.blend"))
getattr(bpy.ops.export_scene, kind)(filepath=os.path.abspath(path), **options)
bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
getattr(bpy.ops.import_scene, kind)(filepath=os.path.abspath(path))
bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("back.blend"))
os._exit(0)
"""

pytestmark = pytest.mark.usefixtures("auto_keying")


@pytest.mark.parametrize("kind", ["gltf", "fbx"])
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.slow
def test_a_posed_door_comes_back_on_its_arc_from_an_export(kind, mode, tmp_path):
    select(door := cube("Door", rotation_mode=mode))
    key_transform(door, 1)
    pose(25, 200)
    bpy.context.scene.frame_end, times = 25, np.arange(1, 26)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "door.blend"))
    run("-c", ROUND_TRIP, kind, cwd=tmp_path)
    before = play([door], times)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "back.blend"))
    back = bpy.data.objects["Door"]
    assert abs(play([back], times - 1 + curves(back)[0].range()[0]) - before).max() < 2e-4
