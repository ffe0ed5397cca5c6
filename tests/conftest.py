import os
import tempfile

# Before bpy is imported, so that no test can touch the user's own Blender profile.
_PROFILE = tempfile.TemporaryDirectory(prefix="pivot_rotate_profile")
os.environ["BLENDER_USER_RESOURCES"] = _PROFILE.name

import bpy  # noqa: E402
import pytest  # noqa: E402

import pivot_rotate  # noqa: E402
from support import ROOT, run  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run the first case of each test that is not slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        first_cases = {}
        for item in items:
            if not item.get_closest_marker("slow") and "blender" not in item.fixturenames:
                first_cases.setdefault(item.function, item)
        items[:] = first_cases.values()


def preferences():
    """The preferences that a test may change."""
    edit = bpy.context.preferences.edit
    names = [prop.identifier for prop in edit.bl_rna.properties if prop.type != "POINTER"]
    return [repr(getattr(edit, name)) for name in names], bpy.context.preferences.addons.keys()


@pytest.fixture(scope="session")
def factory_preferences():
    bpy.ops.wm.read_factory_settings(use_empty=True)
    return preferences()


@pytest.fixture(autouse=True)
def fresh_scene(factory_preferences):
    """Reading the preferences again takes several times as long as most tests, so it waits until they have changed."""
    if preferences() == factory_preferences:
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    else:
        bpy.ops.wm.read_factory_settings(use_empty=True)
    # In 4.2, reading this makes the scene the context's owner. If that is still the last file's scene, which has been
    # freed, setting `context.window.scene` corrupts memory, and the glTF exporter sets it.
    assert bpy.context.tool_settings


@pytest.fixture
def settings():
    """The add-on registered, and the scene's settings."""
    pivot_rotate.register()
    yield bpy.context.scene.pivot_rotate
    pivot_rotate.unregister()


@pytest.fixture
def auto_keying(settings):
    bpy.context.tool_settings.use_keyframe_insert_auto = True


@pytest.fixture(scope="session")
def extension_zip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(ROOT / "tools" / "build.py", folder)
    (archive,) = folder.glob("*.zip")
    return archive
