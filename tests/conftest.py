import os
import tempfile

# Before bpy is imported, so that no test can touch the user's own Blender profile.
_PROFILE = tempfile.TemporaryDirectory(prefix="pivot_rotate_profile")
os.environ["BLENDER_USER_RESOURCES"] = _PROFILE.name

import bpy  # noqa: E402
import pytest  # noqa: E402

import pivot_rotate  # noqa: E402
from support import ROOT, run  # noqa: E402


@pytest.fixture(autouse=True)
def fresh_scene():
    bpy.ops.wm.read_factory_settings(use_empty=True)


@pytest.fixture
def settings():
    """The add-on registered, and the scene's settings."""
    pivot_rotate.register()
    yield bpy.context.scene.pivot_rotate
    pivot_rotate.unregister()


@pytest.fixture(scope="session")
def extension_zip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(ROOT / "tools" / "build.py", folder)
    (archive,) = folder.glob("*.zip")
    return archive
