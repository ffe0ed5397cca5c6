"""Parts on hinges, by clicks, on a laptop's screen. Python only builds the scenes and moves the playhead."""

from math import pi, radians

import numpy as np
import pytest

from driving import (
    CURSOR,
    DOWN,
    IMPORT,
    TOOL,
    UP,
    Dial,
    button,
    choose_angle,
    choose_pivot,
    click,
    enter,
    import_model,
    matrix,
    pick,
    place,
    played,
    press_in_viewport,
    running,
    undo,
)
from support import assert_exact, moved, turn

TURN_FRAMES = 23  # the panel's default
ARC_TOLERANCE = 4e-4

EMPTY_SCENE = """
bpy.data.batch_remove(C.scene.objects)
def box(name, place, size):
    bpy.ops.mesh.primitive_cube_add(size=1, location=place, scale=size)
    C.object.name = name
    return C.object
def look(at, distance, tilt, bearing):
    view = region().data
    view.view_location, view.view_distance = at, distance
    view.view_rotation = Euler((radians(tilt), 0, radians(bearing))).to_quaternion()
"""

# It turns by 3° a frame, and is seen from behind.
TURNTABLE = f"""
{IMPORT}
chest, lid = bpy.data.objects["chest"], bpy.data.objects["chest_lid"]
bpy.ops.mesh.primitive_cylinder_add(radius=1.4, depth=0.1, location=(0, 0, 0))
table = chest.parent = C.object
table.data.transform(Matrix.Translation((0, 0, -0.05)))
for frame in (61, 1):
    table.rotation_euler.z = radians(3 * (frame - 1))
    table.keyframe_insert("rotation_euler", frame=frame)
for curve in pr.scene.actions.curves(table.animation_data):
    curve.keyframe_points[0].interpolation = "LINEAR"
look((0, 0, 0.7), 6, 70, 190)
"""
LID_HINGE = (0, 0.6, 0.5)

DOORS = f"""
{IMPORT}
doors = [box(f"Door {{x}}", (x, 0.05, 1), (0.8, 0.1, 2)) for x in range(6)]
for x, door in enumerate(doors):
    pr.save_pivot(door, "Hinge", (x - 0.4, 0, 1), axis=(0, 0, -1))
look((3.3, 0, 1), 12, 65, -10)
"""
DOOR_MATRICES = "[door.matrix_world for door in doors]"

FLAT_BOX = """
box("Bottom", (0, 0, -0.02), (2, 2, 0.04))
walls = [
    box("Wall", (1.75 * x, 1.75 * y, -0.02), (1.5 if x else 2, 1.5 if y else 2, 0.04))
    for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))
]
look((0.5, 0, 0), 12, 45, 25)
"""
OUTWARDS = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])

KEYMAP = "bpy.utils.keyconfig_set(bpy.utils.preset_find({!r}, 'keyconfig'))"


def select(w, point):
    w.click(place(w, point))


def test_a_chest_opens_on_a_turntable(w, tmp_path):
    w(EMPTY_SCENE)
    import_model(w, "chest.glb", tmp_path)
    w(TURNTABLE)
    shut = played(w, 1, "lid.matrix_world")

    def table_at(frame):
        return turn((0, 0, 0), UP, radians(3 * (frame - 1)))

    first = 6
    w(f"C.scene.frame_set({first})")
    select(w, (0, 0, 1.2))
    pick(w, moved(table_at(first), (0.2, 0.6, 0.505))[0])
    click(w, "Animate Turn")

    for frame in (1, first, 11, 18, first + TURN_FRAMES, 50):
        angle = pi / 2 * np.clip((frame - first) / TURN_FRAMES, 0, 1)
        expected = table_at(frame) @ turn(LID_HINGE, (-1, 0, 0), angle) @ shut
        assert played(w, frame, "lid.matrix_world") == pytest.approx(expected, abs=ARC_TOLERANCE), frame


def test_six_doors_open_in_turn_and_one_is_hinged_anew_and_all_are_shut(w):
    w(EMPTY_SCENE + DOORS)
    shut = matrix(w, DOOR_MATRICES)
    hinges = [((x - 0.4, 0, 0), DOWN) for x in range(6)]

    def assert_open_in_turn():
        for frame in (1, 8, 17, 30, 50):
            angles = pi / 2 * np.clip((frame - 1 - 5 * np.arange(6)) / TURN_FRAMES, 0, 1)
            expected = np.array([turn(*hinge, angle) for hinge, angle in zip(hinges, angles)]) @ shut
            assert played(w, frame, DOOR_MATRICES) == pytest.approx(expected, abs=ARC_TOLERANCE), frame

    select(w, (0, 0, 1))
    press_in_viewport(w, "A")
    choose_pivot(w, 0)
    enter(w, "Stagger", 5)
    click(w, "Animate Turn")
    assert_open_in_turn()

    w("C.scene.frame_set(1)")
    select(w, (2, 0, 1))
    pick(w, (2.39, 0, 1.3))
    click(w, "Move Hinge")
    hinges[2] = (2.4, 0, 0), UP
    assert_open_in_turn()

    press_in_viewport(w, "A")
    enter(w, "Open", 0)
    assert matrix(w, DOOR_MATRICES) == pytest.approx(shut, abs=1e-4)


def test_all_four_walls_of_a_flat_box_fold_upwards(w):
    w(EMPTY_SCENE + FLAT_BOX)
    flat = matrix(w, "[wall.matrix_world for wall in walls]")
    for outwards in OUTWARDS:
        select(w, 2 * outwards)
        pick(w, 1.01 * outwards + 0.4 * np.cross(outwards, UP))
        click(w, "Animate Turn")

    for frame in (1, 10, 1 + TURN_FRAMES):
        angle = pi / 2 * (frame - 1) / TURN_FRAMES
        expected = np.array([turn(outwards, np.cross(outwards, UP), angle) for outwards in OUTWARDS]) @ flat
        assert played(w, frame, "[wall.matrix_world for wall in walls]") == pytest.approx(expected, abs=ARC_TOLERANCE)


def test_a_drag_of_the_ring_stops_at_each_limit(w):
    shut = matrix(w)
    choose_angle(w)
    click(w, "Save Pivot")
    click(w, "Limits")
    w.press("RET")  # the dialog offers 0° and 90°

    dial = Dial(w)
    for sweep, degrees in ((46, 45), (90, 90), (-180, 0), (200, 90)):
        dial.sweep(sweep, ctrl=True)
        assert_exact(matrix(w), turn(CURSOR, UP, radians(degrees)) @ shut)
    dial.release()
    assert_exact(matrix(w), turn(CURSOR, UP, pi / 2) @ shut)
    undo(w)
    assert_exact(matrix(w), shut)


@pytest.fixture
def industry_compatible(w):
    w(KEYMAP.format("Industry_Compatible"))
    yield
    w(KEYMAP.format("Blender"))


@pytest.mark.usefixtures("industry_compatible")
def test_in_the_industry_compatible_keymap_the_tool_leaves_r_up_and_down_alone(w):
    w("light, camera = bpy.data.objects['Light'], bpy.data.objects['Camera']")
    w("C.object.parent, camera.parent = light, light")
    w(f"bpy.ops.pivot_rotate.animate(angle=2, frames=(1, 25)); C.scene.frame_set(9); {TOOL}")

    for key, selected in (("UP_ARROW", ["Cube", "Light"]), ("DOWN_ARROW", ["Cube"])):  # Select More and Less
        press_in_viewport(w, key)
        assert w("C.scene.frame_current, [obj.name for obj in C.selected_objects]") == [9, selected]

    press_in_viewport(w, "R")
    assert not running(w)
    assert w("C.workspace.tools.from_space_view3d_mode('OBJECT').idname") == "builtin.scale"


@pytest.mark.parametrize(
    ("cause", "hint"),
    [
        ("C.object.lock_location = True, True, True", "locked"),
        ("C.tool_settings.use_transform_skip_children = True", "With"),
        ("C.object.lock_location[0] = C.tool_settings.use_transform_skip_children = True", "locked"),
    ],
    ids=["red", "one line", "more than fits"],
)
def test_a_hint_moves_no_button(w, cause, hint):
    def top_of_animate_turn():
        """Return the height of a button that is below the hints, to the pixel."""
        x, y = button(w, "Animate Turn")
        while "animate(" in w("under_mouse()"):
            y += 1
            w.move((x, y))
        return y

    choose_angle(w)
    assert hint not in " ".join(w.texts())
    before = top_of_animate_turn()
    w(cause)
    assert hint in " ".join(w.texts())
    assert top_of_animate_turn() == before


def test_the_panel_fits_on_the_screen_with_several_keyed_doors(w):
    w(f"{EMPTY_SCENE}{DOORS}bpy.ops.object.select_all(action='SELECT')")
    choose_pivot(w, 0)
    click(w, "Animate Turn")
    for name in ("Open", "Rotate", "Copy WORLD", "Stagger", "Move Hinge", "Rotate Animation"):
        assert button(w, name)

    # A sidebar that shows all of its panels cannot be scrolled.
    scrolled = "region('UI').view2d.region_to_view(0, 0)"
    before = w(scrolled)
    w.move(button(w, "Rotate"))
    w.event("WHEELDOWNMOUSE", "PRESS")
    assert w(scrolled) == before
