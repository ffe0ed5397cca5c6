"""Scripts and files made with a released version keep working."""

import inspect
import json

import bpy
import numpy as np
import pytest

import pivot_rotate
from editing import mirror_keys, move_keys, scale_keys, select_all, select_poses
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from pivot_rotate.unasked import idle
from support import PASSES_GIMBAL_LOCK, PIVOT, RELEASES, SLANT, curves, play, turn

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


def opened_with(release, key):
    """Open the release's file, and return what it must show under this key."""
    expected = json.loads(release.read_text())
    if key not in expected:
        pytest.skip(f"this release has nothing under {key}")
    bpy.ops.wm.open_mainfile(filepath=str(release.with_suffix(".blend")), use_scripts=False)
    return expected


def item_named(name):
    obj, _, bone = name.partition("/")
    return bpy.data.objects[obj].pose.bones[bone] if bone else bpy.data.objects[obj]


def assert_plays_as(item, by_frame, tolerance):
    played = play([item], [int(frame) for frame in by_frame])[:, 0]
    assert abs(played - list(by_frame.values())).max() < tolerance, item.name


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("refits_first", [False, True])
def test_its_arcs_play_and_can_be_retimed(release, refits_first):
    expected = opened_with(release, "plays")
    for name, by_frame in expected["plays"].items():
        item = item_named(name)
        assert not is_out_of_date(item)
        if refits_first:
            pivot_rotate.refit_arcs(item)
        assert_plays_as(item, by_frame, 3e-4)

    select_poses(*set(expected["last_pose"].values()))
    move_keys(10)
    for name, by_frame in expected["retimed"].items():
        pivot_rotate.refit_arcs(item_named(name))
        assert_plays_as(item_named(name), by_frame, 0.01)


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.filterwarnings("error")
def test_its_arcs_can_be_scaled_and_mirrored_with_no_refit_before(release):
    expected = opened_with(release, "plays")
    select_all()
    scale_keys(2, about=1)
    mirror_keys(about=31)
    for name, by_frame in expected["plays"].items():
        pivot_rotate.refit_arcs(item_named(name))
        if name == "Rig/Arm":  # its key is Quadratic, which eases in whichever way it is mirrored
            continue
        mirrored = {62 - (2 * int(frame) - 1): matrix for frame, matrix in by_frame.items() if int(frame) <= 31}
        assert_plays_as(item_named(name), mirrored, 0.01)


@pytest.mark.filterwarnings("error")
def test_its_arcs_are_refitted_unasked(release):
    expected = opened_with(release, "retimed")
    bpy.context.scene.pivot_rotate.key_arcs = True
    select_poses(*set(expected["last_pose"].values()))
    move_keys(10)
    idle.work()
    for name, by_frame in expected["retimed"].items():
        assert_plays_as(item_named(name), by_frame, 0.01)


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.parametrize("job", ["animate", "arc_between_keys"])
def test_its_arcs_can_be_cut(release, job):
    expected = opened_with(release, "plays")
    for name in expected["plays"]:
        item = item_named(name)
        if any(curve.modifiers for curve in curves(item.id_data)):  # a spin that repeats takes no more keys
            continue
        first, last = play([item], [5, 9])[:, 0]
        if job == "animate":
            pivot_rotate.animate(item, PIVOT, axis=SLANT, angle=0.2, frames=(5, 9))
            last = turn(angle=0.2) @ last
        else:
            pivot_rotate.arc_between_keys(item, frames=(5, 9))
        assert abs(play([item], [5, 9])[:, 0] - [first, last]).max() < 1e-3, name


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.filterwarnings("error")
def test_its_arcs_can_be_turned_whole(release):
    expected = opened_with(release, "plays")
    for name, by_frame in expected["plays"].items():
        pivot_rotate.rotate_animation(item_named(name), PIVOT, axis="Z", angle=1)
        turned = {frame: turn(axis=(0, 0, 1), angle=1) @ matrix for frame, matrix in by_frame.items()}
        assert_plays_as(item_named(name), turned, 1e-3)


def test_its_roll_plays_and_is_taken_out_by_the_next(release):
    expected = opened_with(release, "rolled")
    wheel = bpy.data.objects["Wheel"]
    assert_plays_as(wheel, expected["rolled"]["Wheel"], 3e-4)
    pivot_rotate.roll(wheel, frames=(1, 21), axis="Z")
    assert_plays_as(wheel, expected["rolled_again"]["Wheel"], 1e-3)


def test_its_roll_stays_before_a_later_one_and_can_be_steered_once_it_is_rolled_again(release):
    expected = opened_with(release, "rolled")["rolled"]["Wheel"]
    wheel = bpy.data.objects["Wheel"]
    pivot_rotate.roll(wheel, frames=(15, 21), axis="Z", radius=2)
    assert_plays_as(wheel, {frame: matrix for frame, matrix in expected.items() if float(frame) <= 15}, 3e-4)

    pivot_rotate.roll(wheel, frames=(1, 21), axis="Z")
    pivot_rotate.animate(wheel, "BOUNDS", axis="Z", angle=0.4, frames=(5, 10))
    assert abs(play([wheel], range(1, 22))[:, 0, 2, 2]).max() < 1e-3
