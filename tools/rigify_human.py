"""Save a generated Rigify human to the given .blend, for the tests and the benchmark."""

import os
import sys
from pathlib import Path

import bpy

if __name__ == "__main__":
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.pose.rigify_generate()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(sys.argv[1]).resolve()))
    os._exit(0)  # once Rigify has been enabled, the bpy wheel hangs at a normal exit
