"""A refit leaves every key of the user's playing as it did, or says why."""

from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import (
    DOORS,
    REFITS,
    Door,
    in_graph_editor,
    key_with_offset,
    location_x,
    own_curves,
    pose,
    pose_frames,
    refitted,
)
from pivot_rotate import PivotWarning, animate, arc_between_keys, refit_arcs
from pivot_rotate.features.arcs.record import lookup
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from pivot_rotate.features.arcs.writing import writer
from support import add, assert_exact, curves, keys_of, play, select, wander, world

pytestmark = pytest.mark.usefixtures("auto_keying")


@REFITS
@DOORS
@pytest.mark.parametrize("seed", range(4))
def test_a_run_of_scripted_keys_within_an_arc_keeps_its_offset(mode, axis, seed, refit):
    rng = np.random.default_rng(seed)
    door = Door(mode, axis)
    door.pose(25, rng.uniform(60, 300))
    frames = list(range(5, 16)) if seed == 0 else list(range(int(rng.integers(2, 12)), int(rng.integers(15, 25))))
    key_with_offset(door.item, frames, (0.1, 0.1, 0))
    keyed = play([door.item], [1, *frames, 25])
    refitted(door.item, refit)
    assert_exact(play([door.item], [1, *frames, 25]), keyed)


@REFITS
@DOORS
@pytest.mark.parametrize("frame", [7, 10, 13])
def test_a_key_that_happens_to_have_the_value_of_a_pose_is_the_users(mode, axis, frame, refit):
    door = Door(mode, axis, location=(0, 0, 0))
    door.pose(25, 90)
    bpy.context.scene.frame_set(frame)
    door.item.location.x = 0
    door.item.keyframe_insert("location")
    keyed = world(door.item)
    refitted(door.item, refit)
    assert_exact(play([door.item], [frame]), keyed)


@REFITS
@DOORS
def test_a_key_that_happens_to_have_the_value_of_another_inner_key_is_the_users(mode, axis, refit):
    door = Door(mode, axis)
    door.pose(25, 200)
    (frame, _), (_, value) = (point.co[:] for point in location_x(door.item).keyframe_points[1:3])
    door.item.location.x = value
    door.item.keyframe_insert("location", index=0, frame=frame)
    refitted(door.item, refit)
    assert location_x(door.item).evaluate(frame) == pytest.approx(value, abs=1e-5)


@REFITS
@pytest.mark.parametrize("frame", [263, 400, 601])
def test_a_slight_edit_of_a_spin_of_many_turns_is_kept(frame, refit):
    door = add("Door", location=(1, 0, 0), rotation_euler=(0, 0, 0))
    animate(door, (0, 0, 0), angle=radians(36_000), frames=(1, 601))
    key_with_offset(door, [frame], (0.005, 0, 0))
    keyed = play([door], [frame])
    refitted(door, refit)
    assert abs(play([door], [frame]) - keyed).max() < 5e-4


@pytest.mark.parametrize("takes_handles", [True, False])
@pytest.mark.parametrize("rise", [0.013, 0.088, 0.222])
def test_an_edit_after_a_retime_of_a_spin_is_not_taken_for_an_average(rise, takes_handles):
    wheel = add("Wheel", location=(3, 1, 2), rotation_euler=(0, 0, 0))
    animate(wheel, (2.5, 1, 0), angle=radians(3600), frames=(1, 241), easing="EASE_IN_OUT")
    select(wheel)
    editing.select_all()
    editing.move_keys(7)
    last = next(curve for curve in own_curves(wheel) if curve.array_index == 1).keyframe_points[-1]
    (last.co_ui if takes_handles else last.co).y += rise
    refitted(wheel, "script")
    assert play([wheel], [248])[0, 0, 1, 3] == pytest.approx(1 + rise, abs=1e-4)


@DOORS
def test_a_pose_key_that_is_changed_without_its_handles_is_not_taken_for_an_average(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 90)
    location_x(door.item).keyframe_points[-1].co.y += 0.3
    editing.select_all()
    editing.scale_keys(0.5, about=1)
    changed = location_x(door.item).evaluate(13)
    refitted(door.item, "script")
    assert location_x(door.item).evaluate(13) == pytest.approx(changed, abs=1e-4)


@REFITS
@DOORS
@pytest.mark.parametrize("share", [0.2, 0.5, 0.7])
def test_decimate_moves_no_pose(mode, axis, share, refit):
    door = Door(mode, axis)
    for frame, degrees in ((20, 60), (40, 70), (60, -100)):
        door.pose(frame, degrees)
    poses = play([door.item], [1, 20, 40, 60])
    editing.select_all()
    with in_graph_editor():
        bpy.ops.graph.decimate(mode="RATIO", factor=share)
    left = pose_frames(door.item)
    (message,) = refitted(door.item, refit)
    assert "thinned out" in message
    assert_exact(play([door.item], left), poses[[[1, 20, 40, 60].index(frame) for frame in left]])


def test_keys_that_are_not_arcs_are_left_alone():
    select(obj := wander(add()))
    for curve in curves(obj):
        curve.keyframe_points[2].type = "GENERATED"  # as Fix to Camera marks its keys
    before = keys_of(obj)
    refit_arcs(obj)
    assert keys_of(obj) == before and not is_out_of_date(obj)
    pose(70, 30)
    assert all(
        [point[0] for point in keys_of(obj)[path]][:4] == [point[0] for point in before[path]][:4] for path in before
    )


@REFITS
def test_a_refit_that_would_change_a_key_is_taken_back_and_arc_between_keys_is_the_way_out(monkeypatch, refit):
    door = Door()
    for frame in (25, 49):
        door.pose(frame, 60)
    key_with_offset(door.item, [37], (0.1, 0, 0))
    before = keys_of(door.item)
    write = writer.Writer.write

    def write_with_a_fault(self, motion, **how):
        if self.entry.record is not None:
            motion.poses[motion.index_at(37)].values[0] -= 0.1
        return write(self, motion, **how)

    monkeypatch.setattr(writer.Writer, "write", write_with_a_fault)
    (message,) = refitted(door.item, refit)
    assert "Location X at frame 37" in message
    assert keys_of(door.item) == before
    assert lookup.cannot_be_refitted(door.item)

    later = play([door.item], range(25, 50))
    with pytest.warns(PivotWarning, match="its other arcs"):
        arc_between_keys(door.item, frames=(1, 25))
    assert_exact(play([door.item], range(25, 50)), later)
