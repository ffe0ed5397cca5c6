"""A real Blender window, shared by the tests of one file."""

import os

import pytest

import window as windows
from driving import START


@pytest.fixture(scope="module")
def blender(extension_zip):
    try:
        windows.find_blender()
    except windows.NoWindow as reason:
        (pytest.fail if os.environ.get(windows.SETTING) else pytest.skip)(str(reason))
    with windows.opened(extension_zip) as window:
        window("C.preferences.system.viewport_aa = 'OFF'")  # a software renderer needs every saving
        yield window


@pytest.fixture
def w(blender):
    """The default scene, with the cube turned and away from the cursor, and our tab open."""
    blender("bpy.ops.wm.read_homefile(use_factory_startup=True)")
    blender(START)
    blender.open_tab()
    blender("bpy.ops.ed.undo_push()")
    yield blender
    blender("None")
