"""What the panel shows, in a real window."""

from math import radians

import numpy as np
import pytest

from driving import (
    CURSOR,
    IMPORT,
    TOOL,
    UP,
    Dial,
    button,
    choose_axis,
    choose_pivot,
    click,
    matrix,
    pick,
    pixels,
    played,
    press_in_viewport,
    undo,
)
from support import assert_exact, turn

SAVED_NAMES = "list(pr.saved_pivots(C.object))"


def shown_matrix(w, title):
    """Return the numbers under that title in the panel, which draws them column by column."""
    texts = w.texts()
    first = texts.index(title) + 1
    return np.array(texts[first : first + 16], float).reshape(4, 4).T


def text_after(w, label):
    texts = w.texts()
    return texts[texts.index(label) + 1]


def test_on_the_default_cube_it_opens_with_what_to_do(w):
    w("C.object.rotation_euler = 0, 0, 0")
    assert "click the eyedropper" in " ".join(w.texts())


@pytest.mark.parametrize("pivot", ["cursor", "empty"])
def test_after_rotate_the_world_matrix_in_the_panel_is_the_cubes(w, pivot):
    if pivot == "empty":
        choose_pivot(w, "Object")
        click(w, "Add Pivot")
        w("C.scene.cursor.location = 5, 5, 5")
    expected_turn = turn(CURSOR, UP, radians(30))
    expected_world = expected_turn @ matrix(w)
    assert shown_matrix(w, "Preview: World of Cube") == pytest.approx(expected_world, abs=6e-4)

    click(w, "Rotate")
    assert_exact(matrix(w), expected_world)
    assert shown_matrix(w, "Result: Turn R") == pytest.approx(expected_turn, abs=6e-4)
    assert shown_matrix(w, "Result: World of Cube") == pytest.approx(matrix(w), abs=6e-4)
    click(w, "Copy WORLD")
    assert_exact(matrix(w, w("C.window_manager.clipboard")), matrix(w))


def test_the_result_follows_a_drag_and_adjust_last_operation_and_goes_with_undo(w):
    before = matrix(w)
    dial = Dial(w)
    dial.sweep(46, ctrl=True)
    dial.release()
    assert shown_matrix(w, "Result: Turn R") == pytest.approx(turn(CURSOR, UP, radians(45)), abs=6e-4)

    press_in_viewport(w, "F9")
    w.click(np.add(w.mouse, (210, -50)))  # the first field
    w.type("10\n")
    w.press("ESC")
    assert_exact(matrix(w), turn(CURSOR, UP, radians(10)) @ before)
    assert shown_matrix(w, "Result: World of Cube") == pytest.approx(matrix(w), abs=6e-4)

    undo(w)
    assert "Preview: World of Cube" in w.texts()


def test_an_object_that_is_its_own_pivot_is_pointed_to_origin(w):
    w("s = C.scene.pivot_rotate; s.pivot_type, s.pivot_object = 'OBJECT', C.object")
    click(w, "Use Origin")
    assert w("s.pivot_type") == "ORIGIN"


def test_the_axis_reads_as_it_will_turn(w):
    w("C.object.location, C.object.rotation_euler = (0, 0, 0), (0, 0, 0)")
    for edge, words in (((1, -1, 0.2), "Hinge along -Z"), ((0.2, -1, 1), "Hinge along X")):
        pick(w, edge)
        assert text_after(w, "Axis") == words

    click(w, "Save Pivot")
    assert text_after(w, "Axis") == "Hinge along X"
    w("C.object.rotation_euler.z = 1")
    assert text_after(w, "Axis") == "Hinge, Local X"
    choose_axis(w, "Y")
    assert text_after(w, "Axis") == "Global Y"


def test_the_buttons_save_choose_rename_and_remove(w):
    w(IMPORT)
    save_button = button(w, "Save Pivot")
    for _ in range(2):
        w.click(save_button)
        assert w(SAVED_NAMES) == ["Pivot"] and text_after(w, "Pivot") == "Pivot"

    choose_pivot(w, "Cursor")
    assert w("C.scene.pivot_rotate.pivot_type") == "CURSOR"
    choose_pivot(w, 0)
    click(w, "Rename Pivot")
    w.type("Axle\n")
    w.press("RET")
    assert w(SAVED_NAMES) == ["Axle"] and text_after(w, "Pivot") == "Axle"

    click(w, "Remove Pivot")
    assert w(SAVED_NAMES) == []
    undo(w)
    assert w(SAVED_NAMES) == ["Axle"]


@pytest.mark.parametrize("name", ["Save Pivot", "Remove Pivot"])
def test_in_edit_mode_saving_or_removing_a_pivot_is_undone_and_redone_and_nothing_else_is(w, name):
    w(f"{IMPORT}; import bmesh; bpy.ops.pivot_rotate.save_pivot('EXEC_DEFAULT', True, name='Tip', choose=True)")
    press_in_viewport(w, "TAB")
    w("bpy.ops.transform.translate('EXEC_DEFAULT', True, value=(0, 0, 3))")
    w("bpy.ops.object.modifier_add('EXEC_DEFAULT', True, type='BEVEL')")
    if name == "Save Pivot":
        w("bpy.ops.pivot_rotate.pivot_from_selection('EXEC_DEFAULT', True)")
    lowest = "min(vertex.co.z for vertex in bmesh.from_edit_mesh(C.object.data).verts)"
    state = f"{SAVED_NAMES}, C.scene.pivot_rotate.pivot_type, len(C.object.modifiers), {lowest}"

    before = w(state)
    click(w, name)
    after = w(state)
    assert after[0] == (["Tip", "Pivot"] if name == "Save Pivot" else [])
    undo(w)
    assert w(state) == before
    press_in_viewport(w, "Z", ctrl=True, shift=True)
    assert w(state) == after


def test_in_edit_mode_an_added_empty_is_undone(w):
    press_in_viewport(w, "TAB")
    w("bpy.ops.pivot_rotate.add_pivot('INVOKE_DEFAULT', True)")
    assert w("'Pivot' in bpy.data.objects")
    undo(w)
    assert w("'Pivot' in bpy.data.objects, C.mode") == [False, "EDIT_MESH"]


def test_selecting_something_without_the_saved_pivot_leaves_a_working_panel_and_tool(w):
    w(f"{IMPORT}; bpy.ops.pivot_rotate.save_pivot(pivot_point=(2, 0, 0), axis='X', choose=True); {TOOL}")
    w("bpy.ops.mesh.primitive_plane_add(location=(-2, 0, 0)); C.object.name = 'Lid'")
    assert text_after(w, "Pivot") == "Cursor" and text_after(w, "Axis") == "Global Z"
    assert '"Lid" has no "Hinge"' in " ".join(w.texts())
    assert pixels(w, "gizmo_primary") > 50  # the centre of the rings

    before = matrix(w)
    click(w, "Rotate")
    assert_exact(matrix(w), turn(CURSOR, UP, radians(90)) @ before)
    click(w, "Save Pivot")
    assert w("pr.saved_pivots(C.object)['Hinge'].point") == pytest.approx(CURSOR, abs=1e-5)


def test_with_key_arcs_off_the_one_arc_button_refits_a_key_that_was_moved(w):
    w("C.scene.pivot_rotate.key_arcs = False; C.scene.pivot_rotate.source = 'ANGLE'")
    w("bpy.ops.pivot_rotate.animate(angle=radians(180), frames=(1, 25))")
    w("sheet = area('DOPESHEET_EDITOR'); sheet.ui_type = 'DOPESHEET'; C.scene.frame_set(25)")
    edits = [
        "bpy.ops.action.select_all(action='DESELECT')",
        "bpy.ops.action.select_column(mode='CFRA')",
        "bpy.ops.transform.transform(mode='TIME_TRANSLATE', value=(-14, 0, 0, 0))",
    ]
    w(f"with C.temp_override(area=sheet, region=sheet.regions[-1]): {'; '.join(edits)}")

    click(w, "Refit Arcs")
    start = played(w, 1)
    for frame, angle in ((6, 90), (11, 180), (20, 180)):
        assert_exact(played(w, frame), turn(CURSOR, UP, radians(angle)) @ start)
    assert button(w, "Arc Between Keys")


@pytest.mark.parametrize(
    "switch", ["C.scene.pivot_rotate.show_preview = False", "area().spaces[0].overlay.show_overlays = False"]
)
def test_the_preview_is_drawn_until_it_is_switched_off(w, switch):
    assert pixels(w) > 100
    w(switch)
    assert pixels(w) == 0


def test_the_preview_follows_a_click_on_another_tab_and_back(w):
    right, top = w("region('UI').x + region('UI').width, region('UI').y + region('UI').height")
    w.click((right - 12, top - 25))
    assert w("region('UI').active_panel_category") == "Item"
    assert pixels(w, redraw=False) == 0

    for y in range(top - 150, top - 300, -30):  # the versions have different tabs above ours
        if w("region('UI').active_panel_category") != "Pivot":
            w.click((right - 12, y))
    assert pixels(w, redraw=False) > 100


@pytest.mark.parametrize("source", ["OBJECT", "ANGLE", "ALIGN"])
def test_every_kind_of_pivot_and_rotation_is_drawn(w, source):
    w(f"s = C.scene.pivot_rotate; s.source, s.use_hinge, s.axis = {source!r}, True, 'CUSTOM'; {TOOL}")
    w("s.start_object, s.end_type, s.end_point = C.object, 'POINT', (9, 9, 0)")
    w("s.pivot_object = bpy.data.objects['Light']; bpy.ops.pivot_rotate.save_pivot(name='Tip'); s.pivot_name = 'Tip'")
    for pivot_type in ("CURSOR", "OBJECT", "POINT", "SAVED"):
        w(f"s.pivot_type = {pivot_type!r}")
        assert "Preview: World of Cube" in w.texts()
    for popup in ("call_panel(name='PIVOT_ROTATE_PT_axis')", "call_panel(name='PIVOT_ROTATE_PT_copies')"):
        w(f"bpy.ops.wm.{popup}")
        w.press("ESC")
