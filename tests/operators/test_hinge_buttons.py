"""The panel's buttons for a part that has a hinge, against closed forms."""

from math import radians, tau

import bpy
import numpy as np
import pytest
from bpy import ops

from editing import key_transform, move_keys, pose_frames, scale_keys, select_all
from hinged import DOORS, LEFT, RIGHT, UP, angle_of, corners, corners_over, hinged, import_model, line_on, opened
from pivot_rotate import (
    PivotWarning,
    animate,
    move_animation,
    move_hinge,
    origin_to_pivot,
    refit_arcs,
    rotate,
    save_pivot,
    saved_pivots,
)
from pivot_rotate.core.hinges import FoundPivot
from pivot_rotate.operators.pivot import use_pivot
from support import (
    add,
    assert_exact,
    assert_plays,
    configure,
    cube,
    curves,
    ghost,
    key,
    moved,
    play,
    refused,
    select,
    select_bones,
    turn,
    world,
)

pytestmark = pytest.mark.filterwarnings("error::pivot_rotate.PivotWarning", "ignore:.*pass gimbal lock")

LENGTH = 20  # frames


@pytest.fixture
def panel(settings):
    return configure(settings, source="ANGLE", angle=1.2, easing="LINEAR", shown_length=LENGTH)


@pytest.fixture
def press(monkeypatch):
    """Call an operator as its button does. With no window, Blender skips `invoke`."""

    def pressed(name, **properties):
        with monkeypatch.context() as patch:
            operator = getattr(bpy.types, f"PIVOT_ROTATE_OT_{name}")
            run = operator.run
            patch.setattr(operator, "run", lambda self, context: (self.start_by_hand(), run(self, context)))
            assert getattr(ops.pivot_rotate, name)(**properties) == {"FINISHED"}

    return pressed


def choose(*doors):
    (select if isinstance(doors[0], bpy.types.Object) else select_bones)(*doors)


def pick(part, point=LEFT, axis=UP):
    """Put an edge of the selected part in the panel, as the eyedropper does."""
    choose(part)
    use_pivot(bpy.context, FoundPivot(*line_on(world(part), point, axis), "edge"), part, gives_way=True)


def use_saved(panel):
    configure(panel, pivot_type="SAVED", pivot_name="Hinge")
    ops.pivot_rotate.choose_pivot(name="Hinge")


def row_of_doors(count, **more):
    doors = []
    for number in range(count):
        door, _ = hinged("plain", f"Door {number}", **more)
        door.location.x += 3 * number
        doors.append(door)
    return doors, [world(door) for door in doors]


def ramp(frames, first, angle=1.2):
    return np.interp(frames, (first, first + LENGTH), (0, angle))


def turntable():
    table = add("Turntable", rotation_euler=(0, 0, 0), scale=(1, 1, 1))
    key(table, 1, rotation_euler=(0, 0, 0))
    key(table, 40, rotation_euler=(0, 0, 3))
    return table


@pytest.mark.parametrize("picked_at", [1, 17])
@pytest.mark.parametrize("place", [(1, 2, 0), (0, 0, 1)])
def test_a_pick_stays_on_a_lid_whose_chest_is_on_a_turntable(panel, press, capfd, picked_at, place):
    lid = cube("Lid", parent=turntable(), location=place)
    frames = range(1, 41)
    shut = play([lid], frames)[:, 0]
    bpy.context.scene.frame_set(picked_at)
    pick(lid)
    bpy.context.scene.frame_set(5)
    press("animate")
    assert_plays([lid], frames, np.array([[opened(*each)] for each in zip(shut, ramp(frames, 5))]), 4)
    assert "Follow Pivot" not in "".join(capfd.readouterr())


def test_flaps_fold_on_a_wall_that_folds(panel, press):
    wall = cube("Wall", scale=(1, 1, 1))
    flap = cube("Flap", parent=wall, location=(2, 0, 0), scale=(1, 1, 1))
    wall_shut, flap_shut = world(wall), world(flap)
    for part in (wall, flap):
        pick(part)
        press("animate")

    frames = range(1, 25)
    wanted = [[turn(*line_on(wall_shut), angle) @ opened(flap_shut, angle)] for angle in ramp(frames, 1)]
    assert_plays([flap], frames, np.array(wanted), 6)


def test_a_script_goes_on_turning_about_the_point_in_the_world(panel):
    door = cube("Door")
    pick(door)
    point, axis = line_on(world(door))
    door.location.x += 5
    before = world(door)
    ops.pivot_rotate.rotate()
    assert_exact(world(door), turn(point, axis, 1.2) @ before)


def test_a_pick_gives_way_to_the_hinges_of_the_next_selection(panel, press):
    doors, shut = row_of_doors(3)
    pick(cube("Oven", location=(0, 9, 0)))
    select(*doors)
    press("rotate")
    for door, matrix in zip(doors, shut):
        assert_exact(world(door), opened(matrix, 1.2))


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_flipped_hinge_swings_the_other_way(panel, press, is_saved):
    door, shut = hinged("mirrored")
    pick(door)
    if is_saved:
        use_saved(panel)
    ops.pivot_rotate.flip_hinge()
    press("rotate")
    assert_exact(world(door), opened(shut, -1.2))


@DOORS
@pytest.mark.parametrize("is_saved", [False, True])
def test_animate_turn_starts_at_the_playhead_and_replaces_its_turn(panel, press, kind, is_saved):
    door, shut = hinged(kind)
    pick(door)
    if is_saved:
        use_saved(panel)
    bpy.context.scene.frame_set(10)
    for degrees in (-100, -80):
        panel.angle = radians(degrees)
        press("animate")

    frames = range(5, 36)
    assert_plays([door], frames, np.array([[opened(shut, each)] for each in ramp(frames, 10, radians(-80))]), 4)
    assert pose_frames(door) == [10, 10 + LENGTH]


@DOORS
@pytest.mark.parametrize("repeats", [False, True])
def test_a_repeating_spin_is_replaced_with_its_repeats(panel, press, kind, repeats):
    door, shut = hinged(kind)
    pick(door)
    configure(panel, angle=tau, repeat=True)
    press("animate")
    configure(panel, angle=-2 * tau, repeat=repeats)
    press("animate")

    frames = range(1, 3 * LENGTH)
    angles = [-2 * tau * (frame - 1) / LENGTH for frame in frames] if repeats else ramp(frames, 1, -2 * tau)
    assert_plays([door], frames, np.array([[opened(shut, each)] for each in angles]), 4)


def test_a_refused_replacement_leaves_the_spin_repeating(panel, press):
    door, _ = hinged("plain")
    pick(door)
    configure(panel, angle=tau, repeat=True)
    press("animate")
    before = play([door], range(1, 3 * LENGTH))
    bpy.context.scene.frame_set(1)
    panel.angle = 1
    with pytest.raises(RuntimeError, match="only whole turns can repeat"):
        press("animate")
    assert play([door], range(1, 3 * LENGTH)) == pytest.approx(before, abs=1e-6)


def press_at(panel, press, frame, angle, **more):
    bpy.context.scene.frame_set(frame)
    configure(panel, angle=angle, **more)
    press("animate")


def staggered_row(panel, press, stagger):
    doors, shut = row_of_doors(3)
    select(*doors)
    bpy.context.view_layer.objects.active = doors[0]
    use_saved(panel)
    press_at(panel, press, 1, 1.0, stagger=stagger)
    return doors, shut


def assert_opens(door, shut, poses):
    frames = range(-2, max(poses) + 30)
    angles = np.interp(frames, list(poses), list(poses.values()))
    assert_plays([door], frames, np.array([[opened(shut, each)] for each in angles]), 2)


@DOORS
@pytest.mark.parametrize("length", [10, 30])
def test_a_turn_of_another_length_takes_the_place_of_the_whole_turn(panel, press, kind, length):
    door, shut = hinged(kind)
    pick(door)
    press_at(panel, press, 1, 1.5)
    press_at(panel, press, 1, 0.7, shown_length=length)
    assert_opens(door, shut, {1: 0, 1 + length: 0.7})
    assert pose_frames(door) == [1, 1 + length]


@DOORS
@pytest.mark.parametrize("length", [10, LENGTH, 30])
@pytest.mark.parametrize("closes_at", [1 + LENGTH, 50])
def test_a_door_that_opens_less_stays_so_until_it_closes(panel, press, kind, length, closes_at):
    door, shut = hinged(kind)
    pick(door)
    press_at(panel, press, 1, 1.5)
    press_at(panel, press, closes_at, -1.5)
    press_at(panel, press, 1, 1.0, shown_length=length)
    assert_opens(door, shut, {1: 0, 1 + length: 1.0, max(closes_at, 1 + length): 1.0, closes_at + LENGTH: 0})


@pytest.mark.parametrize("staggers", [(5, 15), (5, 30), (30, 0), (15, 2, 40, 7), (0, 30)])
def test_another_stagger_replaces_the_turns_of_the_whole_row(panel, press, staggers):
    doors, shut = row_of_doors(3)
    select(*doors)
    bpy.context.view_layer.objects.active = doors[0]
    use_saved(panel)
    for number, stagger in enumerate(staggers):
        press_at(panel, press, 1, 1 + number / 10, stagger=stagger)
    for place, (door, matrix) in enumerate(zip(doors, shut)):
        assert_opens(door, matrix, {1 + place * stagger: 0, 1 + LENGTH + place * stagger: panel.angle})
        assert pose_frames(door) == [1 + place * stagger, 1 + LENGTH + place * stagger]


def test_a_row_that_starts_to_close_before_the_last_door_has_opened_keeps_its_opening(panel, press):
    doors, shut = staggered_row(panel, press, 15)
    press_at(panel, press, 25, -1.0)
    assert_opens(doors[2], shut[2], {31: 0, 51: 1, 55: 1, 75: 0})


@pytest.mark.parametrize("presses", [1, 2])
def test_a_row_in_which_each_door_shuts_as_the_next_opens(panel, press, presses):
    doors, shut = staggered_row(panel, press, LENGTH)
    for _ in range(presses):
        press_at(panel, press, 1 + LENGTH, -1.0)
    for place, (door, matrix) in enumerate(zip(doors, shut)):
        first = 1 + place * LENGTH
        assert_opens(door, matrix, {first: 0, first + LENGTH: 1, first + 2 * LENGTH: 0})


def test_like_turns_that_were_keyed_one_by_one_are_no_row(panel, press, capfd):
    doors, shut = row_of_doors(2)
    for door, first in zip(doors, (1, 60)):
        animate(door, "Hinge", angle=1, frames=(first, first + LENGTH), easing="LINEAR")
    select(*doors)
    use_saved(panel)
    press_at(panel, press, 1, 0.5)
    assert '"Door 1": it has a later pose at frame 60, so it turns back' in "".join(capfd.readouterr())
    assert_plays([doors[1]], [21, 60, 80], np.array([[opened(shut[1], each)] for each in (0.5, 0, 1)]), 2)


@pytest.mark.parametrize("change", ["retime", "move hinge", "move animation", "origin to pivot", "reopen the file"])
def test_a_row_is_known_after_other_changes(panel, press, tmp_path, change):
    doors, shut = row_of_doors(3)
    animate(doors, "Hinge", angle=1.5, frames=(1, 1 + LENGTH), stagger=30)
    bpy.context.scene.frame_set(1)
    playhead, edge = 1, LEFT
    if change == "retime":
        playhead = 11
        select_all()
        move_keys(10)
        refit_arcs(doors)
    elif change == "move hinge":
        edge = RIGHT
        for door, matrix in zip(doors, shut):
            move_hinge(door, line_on(matrix, RIGHT)[0])
    elif change == "move animation":
        for door in doors:
            door.location.y += 2
        shut = [world(door) for door in doors]
        move_animation(doors)
    elif change == "origin to pivot":
        origin_to_pivot(doors, "Hinge")
        shut, edge = [world(door) for door in doors], (0, 0, 0)
    else:
        ops.wm.save_as_mainfile(filepath=str(tmp_path / "row.blend"))
        ops.wm.open_mainfile(filepath=str(tmp_path / "row.blend"))
        doors, panel = [bpy.data.objects[f"Door {place}"] for place in range(3)], bpy.context.scene.pivot_rotate

    select(*doors)
    bpy.context.view_layer.objects.active = doors[0]
    use_saved(panel)
    press_at(panel, press, playhead, 0.7, stagger=2)
    frames = range(1, 99)
    for place, (door, matrix) in enumerate(zip(doors, shut)):
        wanted = [[opened(matrix, angle, edge)] for angle in ramp(frames, playhead + 2 * place, 0.7)]
        assert_plays([door], frames, np.array(wanted), 2)


def test_of_two_waves_that_overlap_the_one_at_the_playhead_is_replaced(panel, press):
    doors, shut = row_of_doors(3)
    select(*doors)
    bpy.context.view_layer.objects.active = doors[0]
    use_saved(panel)
    press_at(panel, press, 1, 1.0, stagger=20, shown_length=10)
    press_at(panel, press, 30, -1.0)
    press_at(panel, press, 30, -1.0, stagger=15)
    for place, (door, matrix) in enumerate(zip(doors, shut)):
        opens, closes = 1 + 20 * place, 30 + 15 * place
        assert_opens(door, matrix, {opens: 0, opens + 10: 1, closes: 1, closes + 10: 0})


@pytest.mark.parametrize(("frame", "length", "words"), [(1, 70, "40 to 60 was in the way"), (10, 5, "only the rest")])
def test_a_turn_that_is_cut_or_swallowed_is_warned_of(panel, press, capfd, frame, length, words):
    door, _ = hinged("plain")
    pick(door)
    press_at(panel, press, 1, 1.0)
    press_at(panel, press, 40, -1.0)
    press_at(panel, press, frame, 0.5, shown_length=length)
    assert words in "".join(capfd.readouterr()).partition("Warning")[2]


@pytest.mark.parametrize("length", [10, 45])
def test_a_repeating_spin_gets_another_speed_from_another_length(panel, press, length):
    door, shut = hinged("plain")
    pick(door)
    press_at(panel, press, 1, tau, repeat=True)
    press_at(panel, press, 1, tau, shown_length=length)
    assert_plays([door], range(1, 99), np.array([[opened(shut, tau * step / length)] for step in range(98)]), 2)


def test_one_door_of_a_row_is_keyed_again_from_the_rows_playhead(panel, press, capfd):
    doors, shut = staggered_row(panel, press, 30)
    assert "Warning" not in "".join(capfd.readouterr())
    select(doors[2])
    press_at(panel, press, 1, 0.6)
    assert 'Warning: "Door 2": its earlier turn from frame 61 to 81' in "".join(capfd.readouterr())
    assert_opens(doors[2], shut[2], {1: 0, 1 + LENGTH: 0.6, 81: 0.6})


def test_a_door_that_is_keyed_again_from_its_own_start_stays_in_its_row(panel, press, capfd):
    doors, shut = staggered_row(panel, press, 30)
    select(doors[1])
    press_at(panel, press, 31, 0.5)
    select(*doors)
    bpy.context.view_layer.objects.active = doors[0]
    for stagger in (60, 2):
        press_at(panel, press, 1, 0.7, stagger=stagger)
        assert_opens(doors[1], shut[1], {1 + stagger: 0, 1 + stagger + LENGTH: 0.7})
    assert "next turn" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("angle", [0.7, -0.7])
def test_a_retimed_turn_of_a_row_that_is_added_to_is_warned_of(panel, press, capfd, angle):
    doors, _ = staggered_row(panel, press, 30)
    select_all()
    scale_keys(0.5, about=1)
    refit_arcs(doors)
    press_at(panel, press, 1, angle)
    assert '"Door 1": its turn from frame 16 to 26 has stayed' in "".join(capfd.readouterr()).partition("Warning")[2]


def test_a_second_wave_the_same_way_is_not_warned_of(panel, press, capfd):
    staggered_row(panel, press, 30)
    press_at(panel, press, 1 + LENGTH, 0.5)
    assert "Warning" not in "".join(capfd.readouterr())


def test_a_turn_that_ends_where_an_old_one_starts_warns_that_it_changes_that(panel, press, capfd):
    pick(hinged("plain")[0])
    press_at(panel, press, 1 + LENGTH, 1.5)
    press_at(panel, press, 1, 1.0)
    assert "at frame 41, so that turns by another angle" in "".join(capfd.readouterr()).partition("Warning")[2]


def test_a_next_turn_that_gets_another_angle_is_told_of(panel, press, capfd):
    pick(hinged("plain")[0])
    for frame, angle, is_told in ((1, 1.5, False), (1, 1.2, False), (40, -1.2, False), (1, 1.0, True)):
        press_at(panel, press, frame, angle)
        assert ("its next turn still ends where it did" in "".join(capfd.readouterr())) == is_told


def test_a_row_is_replaced_whole_after_a_part_of_it_was(panel, press):
    doors, shut = row_of_doors(3)
    for chosen, angle in ((doors, 1.5), (doors[1:], 0.7), (doors, 1.2)):
        select(*chosen)
        bpy.context.view_layer.objects.active = chosen[0]
        use_saved(panel)
        press_at(panel, press, 1, angle, stagger=5)
    for place, (door, matrix) in enumerate(zip(doors, shut)):
        assert_opens(door, matrix, {1 + 5 * place: 0, 1 + LENGTH + 5 * place: 1.2})


def test_a_repeating_spin_says_from_where_it_can_be_replaced(panel, press):
    pick(hinged("plain")[0])
    press_at(panel, press, 1, tau, repeat=True)
    with pytest.raises(RuntimeError, match="go to the frame where that starts"):
        press_at(panel, press, 40, tau)


def test_limits_that_the_keys_pass_are_warned_of(panel, capfd):
    door, _ = hinged("plain")
    animate(door, "Hinge", to=1.4, frames=(1, 11))
    select(door)
    use_saved(panel)
    for most in (1.4, 1.0):
        ops.pivot_rotate.set_limits(least=0, most=most)
        assert ("go past these limits" in "".join(capfd.readouterr())) == (most < 1.4)


def test_a_script_goes_on_adding_to_a_turn(panel):
    door, shut = hinged("plain")
    select(door)
    use_saved(panel)
    for angle in (1.0, 0.5):
        ops.pivot_rotate.animate(angle=angle, frames=(1, 11))
    assert_plays([door], [11], np.array([[opened(shut, 1.5)]]), 2)


@pytest.mark.parametrize("order", [(4, 3, 2, 1, 0), (2, 1, 3, 0, 4)])
def test_stagger_starts_from_the_active_door(panel, press, order):
    doors, shut = row_of_doors(5)
    select(*doors)
    bpy.context.view_layer.objects.active = doors[order[0]]
    use_saved(panel)
    panel.stagger = 5
    press("animate")

    frames = range(1, 41)
    for place, number in enumerate(order):
        door, matrix = doors[number], shut[number]
        assert_plays([door], frames, np.array([[opened(matrix, each)] for each in ramp(frames, 1 + 5 * place)]), 2)


def test_one_staggered_door_that_cannot_turn_leaves_all_as_they_were():
    doors, _ = row_of_doors(3)
    doors[2].lock_rotation = True, True, True
    with refused("Door 2", "lock"):
        animate(doors, "Hinge", angle=1, frames=(1, 11), stagger=4)
    assert not any(door.animation_data for door in doors)


@DOORS
def test_the_slider_swings_to_its_angle_stops_at_the_limits_and_shuts_at_zero(panel, kind):
    door, shut = hinged(kind, limits=(-0.2, 2))
    choose(door)
    use_saved(panel)
    slider = bpy.context.window_manager.pivot_rotate
    for typed, reached in ((1.5, 1.5), (3, 2), (-1, -0.2), (0, 0)):
        slider.angle = typed
        assert_exact(world(door), opened(shut, reached))
        assert slider.angle == pytest.approx(reached, abs=1e-5)


@pytest.mark.usefixtures("auto_keying")
def test_the_slider_keys_each_door_on_its_own_arc(panel):
    doors, shut = row_of_doors(2)
    select(*doors)
    use_saved(panel)
    for door in doors:
        key_transform(door, 1)
    for frame, angle in ((1, 0.2), (21, 2.0)):
        bpy.context.scene.frame_set(frame)
        bpy.context.window_manager.pivot_rotate.angle = angle
    for door, matrix in zip(doors, shut):
        assert_plays([door], [1, 11, 21], np.array([[opened(matrix, each)] for each in (0.2, 1.1, 2.0)]), 2)


def test_limits_are_found_by_contact_both_ways(panel):
    flat = {"rotation_euler": (0, 0, 0)}
    door = cube("Door", location=(1, 0, 0), scale=(1, 0.001, 1), **flat)
    for side, distance in ((1, 1), (-1, 0.5)):
        cube("Wall", location=(0, side * (distance + 1), 0), scale=(5, 1, 5), **flat)
    save_pivot(door, "Hinge", (0, 0, 0), axis="Z")
    select(door)
    use_saved(panel)
    ops.pivot_rotate.find_limits()
    assert saved_pivots(door)["Hinge"].limits == pytest.approx((-np.arcsin(0.5 / 2), np.arcsin(1 / 2)), abs=2e-3)

    before = saved_pivots(door)["Hinge"].limits
    with pytest.raises(RuntimeError, match="limits"):
        ops.pivot_rotate.set_limits(least=1, most=-1)
    assert saved_pivots(door)["Hinge"].limits == before


def test_a_door_that_is_hinged_on_its_other_side_opens_to_the_same_side(panel, press):
    door, shut = hinged("plain")
    animate(door, "Hinge", angle=1.2, frames=(1, 1 + LENGTH), easing="LINEAR")
    bpy.context.scene.frame_set(1)
    pick(door, RIGHT)
    press("move_hinge")

    frames = range(1, 25)
    assert_plays([door], frames, np.array([[opened(shut, -each, RIGHT)] for each in ramp(frames, 1)]), 2)
    assert angle_of(door) == pytest.approx(1.2, abs=1e-3)


def test_the_ghost_has_a_parts_children(settings):
    door = cube("Door")
    handle = cube("Handle", parent=door, scale=(0.1, 0.1, 0.1))
    select(door)
    shown = ghost(settings)
    wanted = moved(turn(), corners(handle))
    assert np.linalg.norm(wanted[:, None] - shown, axis=-1).min(1).max() < 1e-4


def test_the_fridge_comes_back_from_gltf_with_rotation_keys_alone(tmp_path):
    import_model("fridge.fbx")
    doors = sorted((obj for obj in bpy.data.objects if "door" in obj.name.lower()), key=lambda obj: obj.name)
    assert len(doors) == 2
    frames = range(1, 22)
    wanted = []
    for door in doors:
        points = corners(door)
        edge = points[np.argmax(points[:, 0] - points[:, 1])]
        save_pivot(door, "Hinge", edge, axis="Z")
        wanted.append([moved(turn(edge, (0, 0, 1), angle), points) for angle in ramp(frames, 1)])
    origin_to_pivot(doors, "Hinge")
    animate(doors, "Hinge", to=1.2, frames=(1, 1 + LENGTH), easing="LINEAR")

    names = [door.name for door in doors]
    path = str(tmp_path / "fridge.glb")
    bpy.context.scene.frame_set(1)
    ops.export_scene.gltf(filepath=path, export_animation_mode="SCENE", export_anim_scene_split_object=False)
    ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    ops.import_scene.gltf(filepath=path)
    for name, points in zip(names, wanted):
        door = bpy.data.objects[name]
        assert {curve.data_path for curve in curves(door)} == {"rotation_quaternion"}
        for played, expected in zip(corners_over([door], frames), points):
            assert np.linalg.norm(played[:, None] - expected, axis=-1).min(1).max() < 1e-3


@pytest.mark.parametrize(("limits", "is_warned"), [(None, True), ((0, radians(270)), False)])
def test_a_turn_to_where_the_slider_reads_the_other_way_round_is_told_of(settings, capfd, limits, is_warned):
    select(door := cube("Door"))
    save_pivot(door, "Hinge", (0, 0, 0), axis="Z", limits=limits)
    for expected in (False, is_warned):
        ops.pivot_rotate.rotate(pivot_name="Hinge", angle=radians(120))
        assert ("beyond 180°" in capfd.readouterr().out) == expected


@pytest.mark.parametrize(("axis", "is_warned"), [("Y", False), ("X", True)])
def test_move_hinge_says_when_it_keeps_another_direction_than_the_panel_shows(settings, press, capfd, axis, is_warned):
    select(lid := cube("Lid"))
    animate(lid, (0, 0, 0), axis="Y", angle=1, frames=(1, 21))
    configure(settings, pivot_type="POINT", pivot_point=(1, 0, 0), source="ANGLE", axis=axis)
    press("move_hinge")
    assert ("parallel to the old" in capfd.readouterr().out) == is_warned


@pytest.mark.parametrize("name", ["animate", "rotate_animation"])
def test_keys_that_go_where_the_slider_reads_the_other_way_round_are_told_of(panel, press, capfd, name):
    door, _ = hinged("plain")
    select(door)
    use_saved(panel)
    press_at(panel, press, 1, radians(100))
    assert "beyond 180°" not in capfd.readouterr().out
    bpy.context.scene.frame_set(31)
    press(name)
    assert "beyond 180°" in capfd.readouterr().out


@pytest.mark.parametrize(("angle", "is_warned"), [(1.2, False), (0.6, True)])
def test_a_later_move_that_a_replaced_turn_makes_rotate_is_told_of(panel, press, capfd, angle, is_warned):
    door, _ = hinged("plain")
    pick(door)
    press_at(panel, press, 1, 1.2)
    bpy.context.scene.frame_set(50)
    door.location.x += 2
    key_transform(door, 50)
    refit_arcs(door)
    press_at(panel, press, 1, angle)
    assert ("later pose at frame 50" in capfd.readouterr().out) == is_warned


@pytest.mark.parametrize("repeats", [False, True])
def test_repeats_that_go_with_a_replaced_turn_are_told_of(panel, press, capfd, repeats):
    pick(hinged("plain")[0])
    press_at(panel, press, 1, tau, repeat=True)
    press_at(panel, press, 1, tau, repeat=repeats)
    assert ("the new one plays once" in capfd.readouterr().out) != repeats


def test_move_hinge_says_when_it_moves_the_shut_pose(settings):
    door, shut = hinged("plain")
    rotate(door, "Hinge", to=1.2)
    animate(door, "Hinge", to=0, frames=(1, 21))
    bpy.context.scene.frame_set(21)
    with pytest.warns(PivotWarning, match="shut pose at frame 21 has moved"):
        move_hinge(door, line_on(shut, RIGHT, UP)[0])


@pytest.mark.parametrize("is_saved_first", [False, True])
@pytest.mark.parametrize("has_picked_axis", [True, False])
def test_the_panels_turn_opens_to_the_same_side_after_move_hinge(panel, press, has_picked_axis, is_saved_first):
    select(door := cube("Door", location=(0, 0, 0), rotation_euler=(0, 0, 0)))
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis_vector=UP)
    panel.axis = "CUSTOM" if has_picked_axis else "Z"
    press("animate")
    for x in (1, -1):
        configure(panel, pivot_type="POINT", pivot_point=(x, 0, 0))
        if is_saved_first and x > 0:
            press("save_pivot")
        press("move_hinge")
        frames = range(1, LENGTH + 2)
        with_new_hinge = play([door], frames)
        assert with_new_hinge[-1, 0, 1, 3] > 0
        press_at(panel, press, 1, panel.angle)
        assert play([door], frames) == pytest.approx(with_new_hinge, abs=1e-3)
        bpy.context.scene.frame_set(1)


@pytest.mark.parametrize("had_one_hinge", [True, False])
def test_move_hinge_says_when_parts_lose_hinges_of_their_own(panel, press, capfd, had_one_hinge):
    doors = [cube(f"Door {x}", location=(x, 0, 0)) for x in (1, 4)]
    for door in doors:
        animate(door, (0 if had_one_hinge else door.location.x - 1, 0, 0), axis="Z", angle=1, frames=(1, 11))
    select(*doors)
    configure(panel, pivot_type="POINT", pivot_point=(2, 0, 0))
    press("move_hinge")
    assert ("hinges of their own" in capfd.readouterr().out) != had_one_hinge


def test_a_row_keeps_its_order_whichever_sides_its_hinges_are_on_and_however_it_stands(panel, press):
    doors = [cube(f"Door {x}", location=(x, 0, 0), rotation_euler=(0, 0, 0)) for x in (0, 1, 2, 3)]
    for door, side in zip(doors, (-0.5, 0.6, -0.6, -0.5)):
        save_pivot(door, "Hinge", (door.location.x + side, 0, 0), axis="Z")
    rotate(doors[1:3], "Hinge", to=3)
    select(*doors[::-1])
    bpy.context.view_layer.objects.active = doors[3]
    use_saved(panel)
    press_at(panel, press, 1, -0.5, stagger=8)
    assert [pose_frames(door)[0] for door in doors] == [25, 17, 9, 1]


def test_a_turn_that_is_replaced_from_another_row_is_warned_of(panel, press, capfd):
    staggered_row(panel, press, 30)
    press_at(panel, press, 61, -1.2, stagger=0)
    assert 'Warning: "Door 2": its earlier turn from frame 61 to 81, of the row' in capfd.readouterr().out


def test_move_hinge_leaves_the_panels_turn_alone_if_that_is_about_another_axis(panel, press):
    select(lid := cube("Lid", location=(0, 0, 0), rotation_euler=(0, 0, 0)))
    animate(lid, (0, -1, 0), axis="X", angle=1, frames=(1, 11))
    configure(panel, pivot_type="POINT", pivot_point=(0, 1, 0), axis="Z")
    press("move_hinge")
    assert (panel.axis, panel.angle) == ("Z", pytest.approx(1.2))


def test_a_spin_on_a_saved_hinge_is_not_told_to_get_limits(panel, press, capfd):
    select(hinged("plain")[0])
    use_saved(panel)
    press_at(panel, press, 1, tau)
    panel.angle = 0.2
    press("rotate_animation")
    assert "beyond 180°" not in capfd.readouterr().out


@pytest.mark.parametrize("angle", [1.2, -1.2])
def test_the_panels_angle_opens_each_of_two_doors_whose_hinges_are_moved_in_turn(panel, press, angle):
    doors = [cube(f"Door {z}", location=(0, 0, z), rotation_euler=(0, 0, 0)) for z in (0, 3)]
    select(*doors)
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis="Z")
    press_at(panel, press, 1, -angle / 8)  # a wind-up
    press_at(panel, press, 1 + LENGTH, angle)
    bpy.context.scene.frame_set(1)
    panel.pivot_point = (1, 0, 0)
    for door in doors:
        select(door)
        press("move_hinge")
        assert panel.angle == pytest.approx(-angle)


@pytest.mark.parametrize("saved_axis", [None, "Z", "-Z"])
@pytest.mark.parametrize("frame", [1, 9, 1 + LENGTH])
@pytest.mark.parametrize("scale", [(1, 1, 1), (1, -1, 1)])
def test_the_panels_angle_keys_the_same_turn_after_the_hinge_of_an_open_door_has_moved(
    panel, press, capfd, frame, saved_axis, scale
):
    room = add("Room", location=(0, 0, 0), rotation_euler=(0, 0, 0), scale=scale)
    select(door := cube("Door", parent=room, location=(0, 0, 0), rotation_euler=(0, 0, 0), scale=(1, 1, 1)))
    shut = world(door)
    if saved_axis:
        save_pivot(door, "Hinge", (-1, 0, 0), axis=saved_axis)
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    bpy.context.scene.frame_set(frame)
    panel.pivot_point = (world(door) @ (1, 0, 0, 1))[:3]
    press("move_hinge")
    said = capfd.readouterr().out
    assert ("Warning" in said) == ("is not on the pivot" in said) == (frame > 1)

    panel.pivot_point = (1, 0, 0)
    press_at(panel, press, 1, panel.angle)
    assert_plays([door], [1 + LENGTH], np.array([[turn((1, 0, 0), UP, -1.2) @ shut]]), 2)


@pytest.mark.parametrize(
    ("keyed", "typed", "wanted"),
    [((0.3, -1.5), -1.5, 1.5), ((1.4, -3, 1.5), 1.5, -1.5), ((1.4, -1.4), -1.4, None), ((1.4,), 0.5, None)],
)
def test_move_hinge_takes_the_sign_of_angle_from_the_keys_or_asks_for_it(panel, press, capfd, keyed, typed, wanted):
    select(cube("Door", location=(0, 0, 0), rotation_euler=(0, 0, 0)))
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis="Z")
    for number, angle in enumerate(keyed):
        press_at(panel, press, 1 + number * LENGTH, angle)
    bpy.context.scene.frame_set(1)
    configure(panel, pivot_point=(1, 0, 0), angle=typed)
    press("move_hinge")
    assert panel.angle == pytest.approx(wanted or typed)
    assert ("check its sign" in capfd.readouterr().out) == (wanted is None)


@pytest.mark.parametrize("seed", range(30))
def test_the_panel_keys_the_same_turn_again_however_each_hinge_is_given(panel, press, seed):
    rng = np.random.default_rng(seed)
    select(door := cube("Door", location=(0, 0, 0), rotation_euler=(0, 0, 0), scale=(1, 1, 1)))
    edges = [(-1, 0, 0), (1, 0, 0)]
    configure(panel, pivot_type="POINT", pivot_point=edges[0], axis="Z")
    press_at(panel, press, 1, rng.choice([1.2, -1.2]))
    side = np.sign(panel.angle)
    for edge in rng.choice(edges, 4):
        bpy.context.scene.frame_set(1)
        if rng.integers(2):
            save_pivot(door, "Other", rng.choice(edges), axis=str(rng.choice(["Z", "-Z"])))
        if rng.integers(2):
            pick(door, edge, np.multiply(UP, rng.choice([1, -1])))
        else:
            configure(panel, pivot_type="POINT", pivot_point=edge, axis="Z", space="GLOBAL")
        press("move_hinge")
        moved_keys = play([door], [1 + LENGTH])
        assert np.sign(moved_keys[0, 0, 1, 3]) == side
        press_at(panel, press, 1, panel.angle)
        assert play([door], [1 + LENGTH]) == pytest.approx(moved_keys, abs=1e-3)


def test_move_hinge_says_when_the_part_is_on_that_hinge_already(panel, press, capfd):
    door, _ = hinged("plain")
    pick(door)
    press_at(panel, press, 1, 1.2)
    for is_told in (False, True):
        pick(door, RIGHT)
        press("move_hinge")
        assert ("on this hinge already" in capfd.readouterr().out) == is_told


def unturned_cube(name, x=0):
    return cube(name, location=(x, 0, 0), rotation_euler=(0, 0, 0), scale=(1, 1, 1))


@pytest.mark.parametrize("active", ["Door", "Knuckle"])
def test_parts_on_either_side_of_one_hinge_stay_together_when_it_moves(panel, press, active):
    door, knuckle = unturned_cube("Door"), unturned_cube("Knuckle", x=-2)
    knuckle.scale = (0.1, 0.1, 3)  # longer than the door's diagonal
    shut = world(door), world(knuckle)
    select(knuckle, door)
    bpy.context.view_layer.objects.active = bpy.data.objects[active]
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    panel.pivot_point = (1, 0, 0)
    press("move_hinge")
    assert_plays([door, knuckle], [1 + LENGTH], np.array([[turn((1, 0, 0), UP, -1.2) @ each for each in shut]]), 3)


@pytest.mark.parametrize("axes", [["X"], ["Z", "-Z"]])
def test_the_panel_does_not_switch_to_saved_hinges_that_would_turn_another_way(panel, press, axes):
    parts = [unturned_cube("Part") for _ in axes]
    for part, axis in zip(parts, axes):
        save_pivot(part, "Hinge", (-1, 0, 0) if len(axes) > 1 else (1, 0, 0), axis=axis)
    select(*parts)
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis="Z")
    shut = play(parts, [1])
    press_at(panel, press, 1, 1.2)
    panel.pivot_point = (1, 0, 0)
    press("move_hinge")
    press_at(panel, press, 40, -panel.angle)
    assert_plays(parts, [40 + LENGTH], shut, 3)


def test_move_hinge_asks_for_the_sign_where_the_saved_hinge_is_against_the_keys(panel, press, capfd):
    select(door := unturned_cube("Door"))
    save_pivot(door, "Hinge", (-1, 0, 0), axis="-Z")
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    press_at(panel, press, 40, -1.2)
    pick(door, (1, 0, 0))
    press("move_hinge")
    assert "check its sign" in capfd.readouterr().out


def test_double_doors_whose_new_hinges_meet_each_keep_their_side(panel, press):
    doors = [unturned_cube("Leaf", x) for x in (-1, 1)]
    shut = [world(door) for door in doors]
    for door, sign in zip(doors, (-1, 1)):
        animate(door, (2 * sign, 0, 0), axis="Z", angle=-1.2 * sign, frames=(1, 11))
        save_pivot(door, "Inner", (0, 0, 0), axis="Z")
    select(*doors)
    ops.pivot_rotate.choose_pivot(name="Inner")
    press("move_hinge")
    wanted = [turn((0, 0, 0), UP, angle) @ matrix for angle, matrix in zip((-1.2, 1.2), shut)]
    assert_plays(doors, [11], np.array([wanted]), 3)


def test_the_panel_follows_the_door_if_the_active_part_has_no_keys(panel, press):
    select(door := unturned_cube("Door"))
    configure(panel, pivot_type="POINT", pivot_point=(-1, 0, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    select(door, post := unturned_cube("Post", x=-2))
    bpy.context.view_layer.objects.active = post
    panel.pivot_point = (1, 0, 0)
    press("move_hinge")
    assert panel.angle == pytest.approx(-1.2)
    assert play([door], [1 + LENGTH])[0, 0, 1, 3] > 0


def test_a_turn_is_replaced_and_its_hinge_moved_while_a_child_is_selected_too(panel, press, capfd):
    door, shut = hinged("plain")
    pick(door)
    handle = cube("Handle", parent=door, location=(0.8, -1, 0), scale=(0.1, 0.1, 0.1))
    select(handle, door)
    for angle in (1.4, 1):
        press_at(panel, press, 1, angle)
    assert_opens(door, shut, {1: 0, 1 + LENGTH: 1})
    assert handle.animation_data is None
    pick(door, RIGHT)
    select(handle, door)
    press("move_hinge")
    assert "Warning" not in capfd.readouterr().out


@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_door_that_hangs_on_a_keyed_knuckle_keeps_its_side_or_is_warned_of(panel, press, capfd, is_hidden):
    knuckle, door = unturned_cube("Knuckle", x=-2), unturned_cube("Door", x=2)
    door.parent = knuckle
    shut = world(door)
    door.hide_set(is_hidden)
    select(knuckle)
    configure(panel, pivot_type="POINT", pivot_point=(-1.5, 0, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    panel.pivot_point = (1, 0, 0)
    press("move_hinge")
    assert ("leaves in doubt" in capfd.readouterr().out) == is_hidden
    angle = 1.2 if is_hidden else -1.2
    assert_plays([door], [1 + LENGTH], np.array([[turn((1, 0, 0), UP, angle) @ shut]]), 3)


@pytest.mark.parametrize("axis", [UP, (0, 0, -1)])
@pytest.mark.parametrize(("thickness", "is_warned"), [(0.1, False), (1.2, True), (10, False)])
def test_move_hinge_says_when_a_shape_does_not_tell_its_side(panel, press, capfd, thickness, is_warned, axis):
    part = unturned_cube("Part")
    part.scale.y = thickness
    pick(part, LEFT)
    press_at(panel, press, 1, 1.2)
    pick(part, RIGHT, axis)
    press("move_hinge")
    assert ("leaves in doubt" in capfd.readouterr().out) == is_warned


@pytest.mark.parametrize("offset", [-0.1, 0.1])
@pytest.mark.parametrize("x", [0.3, 1.7, -4.1])
def test_a_wheel_whose_hinge_is_centred_keeps_its_spin(panel, press, capfd, x, offset):
    select(wheel := unturned_cube("Wheel", x))
    at_rest = world(wheel)
    configure(panel, pivot_type="POINT", pivot_point=(x + offset, 0, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    panel.pivot_point = (x, 0, 0)
    press("move_hinge")
    assert "Warning" not in capfd.readouterr().out
    assert_plays([wheel], [1 + LENGTH], np.array([[turn((x, 0, 0), UP, 1.2) @ at_rest]]), 3)


@pytest.mark.parametrize("axle", [UP, (0.05, 0, 1)])
def test_a_fan_whose_hinge_goes_to_its_hub_is_warned_of(panel, press, capfd, axle):
    ops.mesh.primitive_cylinder_add(vertices=3, depth=0.1)
    configure(panel, pivot_type="POINT", pivot_point=(0, 1, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    pick(bpy.context.object, (0, 0, 0), axle)
    press("move_hinge")
    assert "leaves in doubt" in capfd.readouterr().out


def test_a_wheel_keeps_its_spin_on_an_axle_that_is_askew_and_picked_the_other_way(panel, press):
    select(wheel := unturned_cube("Wheel"))
    at_rest, axle = world(wheel), np.array([0.05, 0, 1])
    configure(panel, pivot_type="POINT", pivot_point=(0.1, 0, 0), axis="Z")
    press_at(panel, press, 1, 1.2)
    pick(wheel, (0, 0, 0), -axle)
    press("move_hinge")
    assert_plays([wheel], [1 + LENGTH], np.array([[turn((0, 0, 0), axle, 1.2) @ at_rest]]), 3)


@pytest.mark.parametrize("yaw", [0, 20, 30, 45, 135])
def test_a_wheel_that_was_keyed_about_the_wrong_axis_turns_about_its_axle_as_picked(panel, press, yaw):
    wheel = unturned_cube("Wheel")
    wheel.rotation_euler.z = radians(yaw)
    at_rest = world(wheel)
    pick(wheel, (0, 0, 0), (0, 1, 0))
    press_at(panel, press, 1, 1.2)
    pick(wheel, (0, 0, 0), (1, 0, 0))
    press("move_hinge")
    assert_plays([wheel], [1 + LENGTH], np.array([[opened(at_rest, 1.2, (0, 0, 0), (1, 0, 0))]]), 3)
