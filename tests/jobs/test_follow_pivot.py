"""A turn about a pivot that moves."""

from math import tau

import bpy
import numpy as np
import pytest

from pivot_rotate import PivotWarning, animate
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


@pytest.mark.filterwarnings("ignore:.*a motion of its own")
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


def distances(camera, pivot):
    played = play([camera, pivot], range(1, 50))[..., :3, 3]
    return np.linalg.norm(played[:, 0] - played[:, 1], axis=1)


def bobbing_head(root):
    head = add("Head", parent=root)
    for frame in range(1, 50, 6):
        key(head, frame, location=(0, 0, 0.01 * (frame % 12 == 1)))
    return head


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("root_turns", [False, True])
def test_a_camera_on_the_runners_root_gets_only_the_bob_of_the_head(root_turns):
    root = runner()
    key(root, 1, rotation_euler=(0, 0, 0))
    key(root, 49, rotation_euler=(0, 0, root_turns))
    head = bobbing_head(root)
    camera = add("Camera", location=(0, -4, 0.5), rotation_mode="QUATERNION", parent=root)
    start = distances(camera, head)[0]
    animate(camera, head, angle=tau, frames=(1, 49), follow_pivot=True)
    assert distances(camera, head) == pytest.approx(start, abs=4e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("follows_again", [False, True])
def test_a_tilt_after_an_orbit_keeps_the_distance(follows_again):
    pivot = runner()
    camera = add("Camera", location=(0, -4, 1), rotation_mode="QUATERNION")
    animate(camera, pivot, angle=tau, frames=(1, 49), follow_pivot=True)
    animate(camera, pivot, axis="X", angle=0.5, frames=(1, 49), follow_pivot=follows_again)
    assert distances(camera, pivot) == pytest.approx(4, abs=1e-3)


def test_a_camera_with_a_dolly_of_its_own_is_told_that_its_distance_changes():
    pivot = runner()
    camera = add("Camera", rotation_mode="QUATERNION")
    key(camera, 1, location=(0, -4, 1))
    key(camera, 49, location=(9, -2, 1))
    with pytest.warns(PivotWarning, match="from 2 to 4"):
        animate(camera, pivot, angle=tau, frames=(1, 49), follow_pivot=True)
    assert distances(camera, pivot)[[0, -1]] == pytest.approx((4, 2), abs=1e-3)
