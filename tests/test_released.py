"""Scripts and files made with a released version keep working."""

import inspect
import json

import bpy
import numpy as np
import pytest

import pivot_rotate
from support import ROOT, play

RELEASES = sorted((ROOT.parent / "shared" / "released").glob("*.json"))
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="the releases are not beside this checkout"))

pytestmark = [pytest.mark.usefixtures("settings"), pytest.mark.parametrize("release", RELEASES or [ABSENT])]


def properties(prefix, rna):
    yield prefix
    for prop in rna.properties:
        yield f"{prefix}.{prop.identifier}: {prop.type}"
        for item in prop.enum_items if prop.type == "ENUM" else ():
            yield f"{prefix}.{prop.identifier}: {item.identifier} = {item.value}"


def public_names():
    for name in pivot_rotate.__all__:
        yield name
        if inspect.isfunction(function := getattr(pivot_rotate, name)):
            for place, parameter in enumerate(inspect.signature(function).parameters.values()):
                yield f"{name}({'*' if parameter.kind == parameter.KEYWORD_ONLY else place}, {parameter.name})"
    for name in dir(bpy.ops.pivot_rotate):
        yield from properties(f"ops.{name}", getattr(bpy.ops.pivot_rotate, name).get_rna_type())
    yield from properties("scene", bpy.context.scene.pivot_rotate.bl_rna)


def test_its_public_names_exist(release):
    assert set(json.loads(release.read_text())["names"]) - set(public_names()) == set()


def test_its_file_opens_whole(release):
    expected = json.loads(release.read_text())
    bpy.ops.wm.open_mainfile(filepath=str(release.with_suffix(".blend")), use_scripts=False)
    for name, value in expected["settings"].items():
        found = getattr(bpy.context.scene.pivot_rotate, name)
        assert getattr(found, "name", found) == value if isinstance(value, str) else np.allclose(found, value), name
    assert play([bpy.data.objects["Door"]], [1, 9, 25])[:, 0] == pytest.approx(np.array(expected["door"]), abs=2e-5)
