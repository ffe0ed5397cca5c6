"""A turn about a pivot that moves."""

from math import tau

import bpy
import numpy as np
import pytest

from pivot_rotate import animate
from support import SLANT, add, assert_plays, constrain, halves, key, play, refused, rig, select, turn, wander

TIMES = halves(1, 49)
ANGLES = np.linspace(0, tau, len(TIMES))


def runner():
    """An empty that covers 9 along X."""
    obj = add("Runner")
    key(obj, 1, location=(0, 0, 1))
    key(obj, 49, location=(9, 0, 1))
    return obj


def circling(before, pivots, axis=(0, 0, 1)):
    """The world matrices of something that goes round the pivot's first place, and is carried along with it."""
    expected = np.array([turn(pivots[0], axis, angle) for angle in ANGLES]) @ before
    expected[:, :3, 3] += pivots - pivots[0]
    return expected[:, None]


@pytest.mark.parametrize("kind", ["object", "keyed", "child", "bone"])
def test_a_target_is_carried_along_by_the_pivots_change_of_position(kind):
    pivot = runner()
    target = rig().pose.bones["Lower"] if kind == "bone" else add("Camera", location=(0, -4, 1))
    if kind == "keyed":
        wander(target)
    if kind == "child":
        target.parent = add("Crane", scale=(2, 2, 2))
    before, pivots = play([target], TIMES)[:, 0], play([pivot], TIMES)[:, 0, :3, 3]
    animate(target, pivot, axis=SLANT, angle=tau, frames=(1, 49), follow_pivot=True)
    assert_plays([target], TIMES, circling(before, pivots, SLANT), 6)


def test_a_camera_that_tracks_the_runner_keeps_its_distance():
    pivot = runner()
    camera = add("Camera", location=(0, -4, 1))
    constrain(camera, "TRACK_TO", target=pivot)
    animate(camera, pivot, angle=tau, frames=(1, 49), keep_orientation=True, follow_pivot=True)
    played = play([camera, pivot], range(1, 50))[..., :3, 3]
    assert np.linalg.norm(played[:, 0] - played[:, 1], axis=1) == pytest.approx(4, abs=4e-4)


def test_a_child_of_the_pivot_is_not_carried_twice():
    pivot = runner()
    camera = add("Camera", location=(0, -4, 0), parent=pivot)
    start, pivots = play([camera], [1])[0, 0], play([pivot], TIMES)[:, 0, :3, 3]
    animate(camera, pivot, angle=tau, frames=(1, 49), follow_pivot=True)
    assert_plays([camera], TIMES, circling(start, pivots), 4)


@pytest.mark.parametrize(("moves", "follow_pivot"), [(True, False), (True, True), (False, False)])
def test_the_report_names_follow_pivot_only_when_the_target_is_left_behind(moves, follow_pivot, settings, capfd):
    settings.pivot_type = "OBJECT"
    settings.pivot_object = runner() if moves else add("Statue")
    settings.follow_pivot = follow_pivot
    select(add("Camera", location=(0, -4, 1)))
    bpy.ops.pivot_rotate.animate("INVOKE_DEFAULT", angle=tau, frames=(1, 49))
    assert ("Follow Pivot" in capfd.readouterr().out) == (moves and not follow_pivot)


def test_follow_pivot_must_be_true_or_false():
    camera = add("Camera")
    with refused("follow_pivot"):
        animate(camera, angle=1, frames=(1, 9), follow_pivot="yes")
