"""The zip, the wheel and the examples, each in a process of its own, outside the checkout."""

import shutil
import tomllib
import zipfile

import bpy
import numpy as np
import pytest

from support import PIVOT, ROOT, add, assert_exact, configure, play, run, turn, world

pytestmark = pytest.mark.slow

INSTALLED = """
import bpy, os, sys
from math import pi
def hooks():
    menus = [len(getattr(menu.draw, "_draw_funcs", [0])) for menu in (bpy.types.VIEW3D_MT_transform_object,)]
    names = [name for name in dir(bpy.types) if "PIVOT_ROTATE" in name]
    tools = bpy.types.VIEW3D_PT_tools_active._tools["OBJECT"]
    handlers = [len(each) for each in bpy.app.handlers if isinstance(each, list)]
    return menus, names, len(tools), handlers, hasattr(bpy.types.Scene, "pivot_rotate")
def cube():
    return bpy.data.objects["Cube"]
def at(*place):
    bpy.context.view_layer.update()
    return max(abs(a - b) for a, b in zip(cube().matrix_world.translation, place)) < 1e-5

module, bare = "bl_ext.user_default.pivot_rotate", hooks()
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
enabled = hooks()
assert enabled != bare

bpy.ops.ed.undo_push()
bpy.ops.pivot_rotate.rotate("EXEC_DEFAULT", True, pivot_point=(1, 0, 0), angle=pi / 2)
assert at(1, -1, 0)
bpy.ops.ed.undo()
assert at(0, 0, 0)
from bl_ext.user_default import pivot_rotate
pivot_rotate.rotate(cube(), (1, 0, 0), angle=pi)
assert at(2, 0, 0) and "pivot_rotate" not in sys.modules

bpy.ops.wm.read_homefile()
assert hooks() == enabled and bpy.context.scene.pivot_rotate.last_name == ""
bpy.ops.preferences.addon_disable(module=module)
assert hooks() == bare
bpy.ops.preferences.addon_enable(module=module)
bpy.utils.load_scripts(reload_scripts=True)
assert hooks()[:3] == enabled[:3]
bpy.ops.pivot_rotate.rotate(pivot_point=(1, 0, 0), angle=pi)
assert at(2, 0, 0)
print("all done", flush=True)
os._exit(0)  # after a reload of scripts, the bpy 4 wheels hang at a normal exit, with or without any add-on
"""


def test_the_zip_holds_only_what_runs(extension_zip):
    names = {name for name in zipfile.ZipFile(extension_zip).namelist() if not name.endswith("/")}
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [ROOT.joinpath(*package.split(".")[1:]) for package in packages]
    source = {path.relative_to(ROOT).as_posix() for folder in folders for path in folder.glob("*.py")}
    assert names == source | {"blender_manifest.toml", "LICENSE", "viewport/icon.dat"}


def test_the_manifest_and_the_wheel_have_one_version():
    manifest, project = (
        tomllib.loads((ROOT / name).read_text()) for name in ("blender_manifest.toml", "pyproject.toml")
    )
    assert manifest["version"] == project["project"]["version"]


def test_the_zip_installs_into_an_empty_profile_works_and_leaves_nothing_behind(extension_zip, tmp_path):
    assert "all done" in run("-c", INSTALLED, extension_zip, cwd=tmp_path, BLENDER_USER_RESOURCES=str(tmp_path))


def test_a_zip_of_the_whole_repository_installs_as_it_is(tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "repository-main.zip", "w") as zipped:
        for path in ROOT.rglob("*"):
            name = path.relative_to(ROOT)
            if path.is_file() and not any(
                part.startswith((".", "__pycache__", "build", "dist")) for part in name.parts
            ):
                zipped.write(path, "repository-main" / name)
    assert "all done" in run("-c", INSTALLED, archive, cwd=tmp_path, BLENDER_USER_RESOURCES=str(tmp_path))


def test_a_script_that_never_unregisters_exits_cleanly(tmp_path):
    assert "ok" in run("-c", "import pivot_rotate; pivot_rotate.register(); print('ok')", cwd=tmp_path)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_it_and_the_main_job_runs_outside_the_checkout(source, tmp_path):
    clone = tmp_path / "any name"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__"))
    pip = ["-m", "pip", "--disable-pip-version-check"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, clone)
        (package,) = tmp_path.glob("*.whl")
    else:
        author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
        for command in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
            run(*command, program="git", cwd=clone)
        package = f"git+{clone.as_uri()}"
    run(*pip, "install", "--no-deps", "--target", tmp_path / "site", package)
    assert "Requires-Dist: bpy" in next((tmp_path / "site").glob("*.dist-info/METADATA")).read_text()

    script = "import runpy, pivot_rotate; print(pivot_rotate.__file__); runpy.run_path('door.py', run_name='__main__')"
    shutil.copy(ROOT / "examples" / "door.py", tmp_path)
    assert str(tmp_path / "site") in run("-c", script, cwd=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "door_rotated.blend"))
    shut = np.array([(0.9, 0, 0, 1.45), (0, 0.05, 0, 0), (0, 0, 2, 1), (0, 0, 0, 1)])
    assert_exact(world(bpy.data.objects["Door"]), turn((1, 0, 0), (0, 0, 1), np.pi / 3) @ shut)


def test_the_main_job_turns_a_copy_of_a_users_file_and_runs_none_of_its_scripts(tmp_path):
    before = world(add("Lid"))
    add("Pin", location=PIVOT)
    script = configure(bpy.data.texts.new("startup.py"), use_module=True)
    script.write(f"open({str(tmp_path / 'ran')!r}, 'w')")
    bpy.ops.wm.save_as_mainfile(filepath=str(box := tmp_path / "box.blend"))
    original = box.read_bytes()
    output = run(ROOT / "examples" / "door.py", box, "Lid", "Pin", "--degrees", 90, "--axis", "X", cwd=tmp_path)
    assert box.read_bytes() == original and not (tmp_path / "ran").exists()
    rows = [line.split() for line in output.splitlines() if line.startswith("  ")]
    expected = turn(PIVOT, (1, 0, 0), np.pi / 2)
    assert_exact(np.array(rows, float), [expected, before, expected @ before])
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "box_rotated.blend"), use_scripts=False)
    assert_exact(world(bpy.data.objects["Lid"]), expected @ before)

    run(ROOT / "examples" / "door.py", box, "Lid", "-1,0,2", "--degrees", -90, "--axis", "-Y", cwd=tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "box_rotated.blend"), use_scripts=False)
    assert_exact(world(bpy.data.objects["Lid"]), turn((-1, 0, 2), (0, 1, 0), np.pi / 2) @ before)

    for arguments, words in (
        ([box, "Nobody"], "Lid, Pin"),
        ([box, "Lid", "Pin", "--output", box], "is the input"),
        ([box, "Lid", "1,2"], "three numbers"),
        (["--axis", "X"], "Add --degrees"),
    ):
        with pytest.raises(AssertionError, match=words) as failure:
            run(ROOT / "examples" / "door.py", *arguments, cwd=tmp_path)
        assert "Traceback (most" not in str(failure.value)


def test_no_corner_of_the_rolling_cube_dips_below_the_floor(tmp_path):
    run(ROOT / "examples" / "rolling_cube.py", cwd=tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "rolling_cube.blend"))
    box = bpy.data.objects["Cube"]
    played = play([box], np.arange(1, 49.1, 0.25))[:, 0]
    heights = played[:, 2] @ np.array([(*vertex.co, 1) for vertex in box.data.vertices]).T
    assert abs(heights.min(1)).max() < 1e-3
    assert played[-1, :3, 3] == pytest.approx((4, 4, 1), abs=1e-4)


# The numbers that saved files hold for each enum item.
STORED = {
    **dict.fromkeys(["start_type", "end_type"], ("CURSOR", "OBJECT", "POINT")),
    "pivot_type": ("CURSOR", "OBJECT", "POINT", "ORIGIN", "BOUNDS", "SAVED", "FLOOR"),
    "source": ("OBJECT", "ANGLE", "ALIGN"),
    "axis": ("X", "Y", "Z", "CUSTOM"),
    "space": ("GLOBAL", "LOCAL", "PIVOT"),
    "easing": ("LINEAR", "EASE_IN", "EASE_OUT", "EASE_IN_OUT"),
    "matrix_view": ("PREVIEW", "LAST"),
}


def test_settings_are_saved_in_the_file_under_fixed_numbers(settings, tmp_path):
    enums = [prop for prop in settings.bl_rna.properties if prop.type == "ENUM"]
    assert {prop.identifier: {item.value: item.identifier for item in prop.enum_items} for prop in enums} == {
        name: dict(enumerate(items)) for name, items in STORED.items()
    }
    values = {name: items[-1] for name, items in STORED.items()} | {"angle": 0.5, "count": 7, "keep_orientation": True}
    configure(settings, pivot_object=add("Hinge"), **values)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.read_homefile()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    opened = bpy.context.scene.pivot_rotate
    assert {name: getattr(opened, name) for name in values} == values and opened.pivot_object.name == "Hinge"
