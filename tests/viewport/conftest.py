"""A real Blender window, shared by the tests of one file."""

import os

import pytest

import window as windows
from driving import NO_GRID, START


@pytest.fixture(scope="module")
def blender(extension_zip):
    try:
        windows.find_blender()
    except windows.NoWindow as reason:
        (pytest.fail if os.environ.get(windows.SETTING) else pytest.skip)(str(reason))
    with windows.opened(extension_zip) as window:
        # A software renderer needs every saving.
        window("C.preferences.system.viewport_aa = 'OFF'; C.preferences.system.use_overlay_smooth_wire = False")
        yield window


@pytest.fixture
def w(blender):
    """The default scene, with the cube turned and away from the cursor, and our tab open."""
    blender("bpy.ops.wm.read_homefile(use_factory_startup=True)")
    blender(f"{START}\n{NO_GRID}")
    blender.open_tab()
    blender("bpy.ops.ed.undo_push()")
    yield blender
    blender("None")
