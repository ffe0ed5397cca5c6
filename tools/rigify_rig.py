"""Save a generated Rigify rig, for the tests and the benchmark. Usage: rigify_rig.py FILE [METARIG, default human]"""

import os
import sys
from pathlib import Path

import bpy

if __name__ == "__main__":
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.preferences.addon_enable(module="rigify")
    metarig = sys.argv[2] if len(sys.argv) > 2 else "human"
    getattr(bpy.ops.object, f"armature_{metarig}_metarig_add")()
    bpy.ops.pose.rigify_generate()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(sys.argv[1]).resolve()))
    os._exit(0)  # once Rigify has been enabled, the bpy wheel hangs at a normal exit
