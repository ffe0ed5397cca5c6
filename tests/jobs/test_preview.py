"""What the panel and the viewport show. `test_window.py` looks at them in a real window."""

import ast
import ctypes.util

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from pivot_rotate.jobs import from_settings
from pivot_rotate.jobs.preview import MOST_TARGETS, Preview
from pivot_rotate.panels import text
from pivot_rotate.viewport import overlay, shapes
from support import (
    ANGLE,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    configure,
    constrain,
    cube,
    rig,
    run,
    select,
    state,
    to_matrix,
    turn,
    world,
)


@pytest.fixture
def slanted(settings):
    return configure(
        settings, pivot_type="POINT", pivot_point=PIVOT, source="ANGLE", axis="CUSTOM", axis_vector=SLANT, angle=ANGLE
    )


@pytest.mark.parametrize("keep", [False, True])
def test_the_matrices_shown_are_the_ones_applied_and_showing_changes_nothing(slanted, keep):
    obj = cube(parent=add("Parent", scale=(1, 3, 1)))
    select(obj)
    slanted.keep_orientation = keep
    start = world(obj)
    bpy.context.view_layer.update()
    before, updates = state(), []
    bpy.app.handlers.depsgraph_update_post.append(lambda *_: updates.append(1))
    shown = Preview.of(slanted)
    name, matrix, result = shown.matrices()
    assert bool(shown.outcome().notes) != keep
    assert overlay.strokes(bpy.context, lambda point: 0.01)
    bpy.context.view_layer.update()
    assert state() == before and not updates

    bpy.ops.pivot_rotate.rotate()
    assert name == "Cube"
    assert_exact([np.array(matrix) @ start, result], [world(obj), world(obj)])
    if not keep:
        assert_exact(matrix, turn())


def test_obstacles_and_doubts_show_before_the_button_is_pressed(slanted):
    locked, leashed = add("Locked", lock_location=(1, 1, 1)), add("Leashed")
    constrain(leashed, "COPY_LOCATION", name="Leash", target=add("Post"))
    select(locked, leashed, add("Carried", parent=add("Free"), lock_location=(1, 1, 1)), bpy.data.objects["Free"])
    outcome = Preview.of(slanted).outcome()
    assert list(outcome.blocked) == [locked] and "locked" in outcome.obstacles[0]
    assert list(outcome.remarks) == [leashed] and '"Leash"' in outcome.notes[0]


@pytest.mark.parametrize("pivot_type", ["POINT", "OBJECT"])
def test_a_huge_selection_is_sampled_without_false_obstacles(slanted, pivot_type):
    configure(slanted, pivot_type=pivot_type, pivot_object=add("A selected pivot", location=PIVOT))
    children = [add(f"Child {number}", lock_location=(1, 1, 1)) for number in range(200)]
    parent = add("Parent")
    for child in children:
        child.parent = parent
    select(children[-1], *children, parent, slanted.pivot_object)
    shown = Preview.of(slanted)
    assert shown.is_partial and not shown.outcome().blocked and shown.matrices()[0] == "Child 199"
    assert len(shapes.landing(shown)[0]) <= MOST_TARGETS + 1


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_the_ghost_is_where_the_mesh_lands_and_the_arc_leads_there(slanted, mode):
    obj = cube(scale=(1, 2, -3))
    select(obj)
    corners = np.array([(*obj.data.vertices[index].co, 1) for edge in obj.data.edges for index in edge.vertices])
    bpy.ops.object.mode_set(mode=mode)
    shown = Preview.of(slanted)
    starts, ghost = shapes.landing(shown)
    assert ghost == pytest.approx((corners @ (turn() @ world(obj)).T)[:, :3], abs=1e-5)
    arc = shapes.arcs(shown.turn, starts, 0.01)[:-8]
    angles = np.linspace(0, ANGLE, len(arc) // 2 + 1).repeat(2)[1:-1]
    assert arc == pytest.approx(np.array([(turn(angle=angle) @ (3, 1, 2, 1))[:3] for angle in angles]), abs=1e-5)


def test_grid_cells_line_up_and_are_never_minus_zero():
    matrix = Matrix(((-1e-9, -0.0, 1, -12345.678), (0.5, -0.25, -1234.5, 1), (1, 0, 0, -0.0004), (0, 0, 0, 1)))
    assert text.columns(matrix) == [
        ["0.000", "0.500", "1.000", "0.000"],
        ["0.000", "-0.250", "0.000", "0.000"],
        ["1", "-1234", "0", "0"],
        ["-12345.68", "1.00", "0.00", "1.00"],
    ]


def test_a_copied_matrix_is_python_at_full_precision():
    matrix = to_matrix(turn())
    source = text.matrix_source(matrix)
    assert eval(source) == matrix
    assert Matrix(ast.literal_eval(source.removeprefix("Matrix"))) == matrix  # as Paste Global Transform reads it


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"pivot_type": "OBJECT", "keep_orientation": True},
        {"pivot_type": "OBJECT", "pivot_bone": 'It\'s "a" \\bone', "source": "ANGLE", "space": "PIVOT"},
        {"pivot_type": "POINT", "pivot_point": PIVOT, "source": "ANGLE", "axis": "CUSTOM", "axis_vector": SLANT},
        {"source": "ALIGN", "pivot_type": "OBJECT", "start_type": "CURSOR", "end_type": "POINT", "use_hinge": True},
        {"source": "ALIGN", "start_type": "POINT", "start_point": SLANT, "end_type": "POINT", "keep_orientation": True},
    ],
)
def test_the_console_lines_do_what_the_panel_does(settings, values):
    hinge = rig(['It\'s "a" \\bone'], name='x\'] and "y"\n\\', location=(-1, 4, 0))
    bpy.context.scene.cursor.location = (1, 1, 1)
    configure(settings, pivot_object=hinge, **values)
    twins = add("A"), add("B")
    select(twins[0])
    bpy.ops.pivot_rotate.rotate()
    select(twins[1])
    exec(text.console_lines(from_settings.arguments(from_settings.of_scene(settings))), {"bpy": bpy})
    assert twins[0].location[:] != (3, 1, 2)
    assert_exact(world(twins[1]), world(twins[0]))


PAINT = """
import bpy, gpu, numpy as np, pivot_rotate
from mathutils import Matrix
from pivot_rotate.viewport import overlay, painting
gpu.init()
pivot_rotate.register()
bpy.context.object.location, bpy.context.object.rotation_euler = (6, 0, 0), (0, 0, np.pi / 2)
bpy.context.view_layer.update()
screen = gpu.types.GPUOffScreen(200, 200)
with screen.bind():
    frame = gpu.state.active_framebuffer_get()
    frame.clear(color=(0, 0, 0, 1))
    gpu.matrix.load_identity()
    gpu.matrix.load_projection_matrix(Matrix.Scale(0.1, 4))
    painting.paint_strokes(overlay.strokes(bpy.context, lambda point: 0.1), 1)
    np.save("pixels", frame.read_color(0, 0, 200, 200, 4, 0, "UBYTE").to_list())
screen.free()
"""


def test_the_newest_gpu_module_paints_the_preview(tmp_path):
    import gpu

    if not hasattr(gpu, "init") or not ctypes.util.find_library("EGL"):
        pytest.skip("drawing with no window needs a later bpy, and EGL")
    run("-c", PAINT, cwd=tmp_path)
    lit = np.load(tmp_path / "pixels.npy")[..., :3].max(-1) > 100  # ten pixels to the metre, from the top
    on_arc, on_ghost, opposite = lit[141:144, 141:144], lit[169:171, 103:107], lit[:80, :80]
    assert on_arc.any() and on_ghost.any() and not opposite.any()
