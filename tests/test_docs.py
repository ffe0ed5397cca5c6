"""Every Python example in the docs and the docstrings, run in the installed extension as if in Blender's console."""

import doctest
import inspect
import json
import re

import pytest

import pivot_rotate
from support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

CONSOLE = """
import bpy, contextlib, io, json, sys
from math import *
from mathutils import *

bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
from bl_ext.user_default import pivot_rotate

def scene():
    bpy.ops.wm.read_homefile(use_empty=True)
    places = {"Hinge": (1, 0, 0), "Table": (5, 5, 0), "Chair": (5, 4, 0), "Camera": (0, -9, 2)}
    for name, place in {**places, "Open Door": (1, 0.5, 1)}.items():
        bpy.ops.object.empty_add(location=place, rotation=(0, 0, pi / 2 * (name == "Open Door")))
        bpy.context.object.name = name
    bpy.data.objects["Camera"].keyframe_insert("location")
    bpy.ops.object.empty_add()
    car = bpy.context.object
    car.name = "Car"
    for side in (-1, 1):
        bpy.ops.mesh.primitive_cylinder_add(radius=0.4, depth=0.2, location=(0, side, 0), rotation=(pi / 2, 0, 0))
        bpy.context.object.parent = car
    for frame, x in ((48, 6), (1, 0)):
        car.location.x = x
        car.keyframe_insert("location", frame=frame)
    boxes = {"Ladder": ((-0.05, 8, 1.5), (0.1, 0.5, 3)), "Wall": ((1.1, 8, 2), (0.2, 3, 4))}
    for name, (place, size) in boxes.items():
        bpy.ops.mesh.primitive_cube_add(size=1, location=place, scale=size)
        bpy.context.object.name = name
    bpy.ops.object.armature_add(enter_editmode=True)
    rig = bpy.context.object
    toe = rig.data.edit_bones.new("Toe")
    rig.name, rig.data.edit_bones[0].name, toe.head, toe.tail = "Rig", "Foot", (0, -1, 0), (0, -2, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.mesh.primitive_cube_add(size=1, location=(1.5, 0, 1))
    bpy.context.object.name = "Door"

printed = {}
for name, source in json.load(open("examples.json")).items():
    scene()
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(compile(source, name, "exec"), {**globals(), "C": bpy.context, "D": bpy.data})
    printed[name] = output.getvalue().splitlines()
json.dump(printed, open("printed.json", "w"))
"""


def examples():
    found = {}
    for page in PAGES:
        for number, source in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL), 1):
            found[f"{page.name}, example {number}"] = source
    functions = [each for each in vars(pivot_rotate).values() if inspect.isfunction(each) and ">>>" in each.__doc__]
    for holder in (pivot_rotate, *functions):
        found[holder.__name__] = "".join(each.source for each in doctest.DocTestParser().get_examples(holder.__doc__))
    # This one goes on from the keys of the one before.
    found["arc_between_keys"] = found["animate"] + found["arc_between_keys"]
    return found


@pytest.mark.slow
def test_every_example_runs_and_prints_what_its_comment_says(extension_zip, tmp_path):
    sources = examples()
    assert {"README.md, example 1", "recipes.md, example 8", "rotate"} <= sources.keys()
    (tmp_path / "examples.json").write_text(json.dumps(sources))
    run("-c", CONSOLE, extension_zip, cwd=tmp_path, BLENDER_USER_RESOURCES=str(tmp_path))
    expected = {name: re.findall(r"print\(.*\)  # (.*)", source) for name, source in sources.items()}
    assert json.loads((tmp_path / "printed.json").read_text()) == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", page.read_text("utf-8"))
    ):
        target = page.parent / path if path else page
        assert target.is_file()
        assert not anchor or anchor in [
            heading.lower().replace(" ", "-") for heading in re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
        ]
