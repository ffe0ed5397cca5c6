"""The gestures of the window tests. Each takes the `Window` of the fixture `w`."""

import shutil
from math import cos, radians, sin

import numpy as np
import pytest

from hinged import MODELS

# Python for Blender.
START = (
    "C.object.location, C.object.rotation_euler = (3, 1, 0), (0, 0, radians(30)); C.scene.cursor.location = 0, -1, 0"
)
NO_GRID = "for name in 'floor axis_x axis_y ortho_grid'.split(): setattr(area().spaces[0].overlay, 'show_' + name, 0)"
BITS = "[[getattr(obj, name)[:] for name in ('location', 'rotation_euler', 'scale')] for obj in C.scene.objects]"
TOOL = "bpy.ops.wm.tool_set_by_id(name='pivot_rotate.tool')"
IMPORT = "from bl_ext.user_default import pivot_rotate as pr"

CURSOR = (0, -1, 0)
UP = (0, 0, 1)
DOWN = (0, 0, -1)  # the hinge on which a part to the right of it swings towards the viewer

# How far across the sidebar the columns of buttons are.
LEFT = 0.25
RIGHT = 0.62
SECOND_LAST_ICON = 0.755
LAST_ICON = 0.83

# For each button, a part of its operator call or property path, and its column.
BUTTONS = {
    "Pick Pivot": ("pick_pivot(", SECOND_LAST_ICON),
    "Add Pivot": ("add_pivot(", LAST_ICON),
    "Open": ("pivot_rotate.angle", LEFT),
    "Limits": ("set_limits(", RIGHT),
    "Save Pivot": ("save_pivot(", RIGHT),
    "Rename Pivot": ("rename_pivot(", SECOND_LAST_ICON),
    "Remove Pivot": ("remove_pivot(", LAST_ICON),
    "Rotation": ("pivot_rotate.source", RIGHT),
    "Angle": ("pivot_rotate.angle", RIGHT),
    "Find Contact": ("find_contact(", LAST_ICON),
    "Rotate": ("pivot_rotate.rotate(", LEFT),
    "Use Origin": ("pivot_rotate.pivot_type", LEFT),
    "Copy Console Lines": ("copy_console_lines(", SECOND_LAST_ICON),
    "Copy TURN": ("copy_matrix(matrix='TURN'", LAST_ICON),
    "Copy WORLD": ("copy_matrix(matrix='WORLD'", LAST_ICON),
    "Key Arcs": ("pivot_rotate.key_arcs", RIGHT),
    "Animate Turn": ("pivot_rotate.animate(", LEFT),
    "Repeat": ("pivot_rotate.repeat", 0.41),  # with several targets, when Stagger shares its row
    "Follow Pivot": ("pivot_rotate.follow_pivot", LAST_ICON),  # with one target
    "Stagger": ("pivot_rotate.stagger", RIGHT),
    "Move Hinge": ("move_hinge(", LEFT),
    "Arc Between Keys": ("arc_between_keys(", LEFT),
    "Refit Arcs": ("refit_arcs(", LEFT),
    "Rotate Animation": ("rotate_animation(", RIGHT),
    "Roll": ("pivot_rotate.roll(", LEFT),
    "Steer": ("pivot_rotate.steer", SECOND_LAST_ICON),
}

# Distances in pixels.
RING_RADIUS = 82
ROW_HEIGHT = 23
MENU_ROW_HEIGHT = 21
ANIMATE_PANEL_HEIGHT = 86  # with its header, for targets that have no keys

PIVOT_MENU = ["Cursor", "Object", "Point", "Origin", "Bounds", "Floor"]
AXIS_POPOVER = {"X": (-97, -40), "Y": (-34, -40), "Z": (29, -40), "Global": (-86, -66), "Local": (0, -66)}


def matrix(w, of="C.object.matrix_world"):
    return np.array(w(of))


def played(w, frame, of="C.object.matrix_world"):
    w(f"C.scene.frame_set({frame})")
    return matrix(w, of)


def running(w):
    """Return the names of the modal operators that are running."""
    return w("[each.bl_idname for each in window().modal_operators]")


def place(w, point):
    """Return where a world point is on the screen."""
    return w(f"on_screen({np.array(point, float).tolist()})")


def pixels(w, colour="gizmo_secondary", redraw=True):
    """Return how many pixels have that colour of the theme: by default, the arc's."""
    wanted = 255 * np.array(w(f"C.preferences.themes[0].user_interface.{colour}"))
    return (abs(np.array(w.picture(redraw)) - wanted).max(-1) < 25).sum()


def press_in_viewport(w, key, **modifiers):
    w.move(w("region().x + 200, region().y + 400"))
    w.press(key, **modifiers)


def undo(w):
    press_in_viewport(w, "Z", ctrl=True)


def button(w, name):
    """Return where the sidebar shows one of `BUTTONS`."""
    return w.find_button(*BUTTONS[name])


def click(w, name):
    w.click(button(w, name))


def enter(w, name, text):
    """Click one of the fields in `BUTTONS`, and type its value."""
    click(w, name)
    w.type(f"{text}\n")


def pick(w, point):
    """Click the eyedropper, and then a world point."""
    click(w, "Pick Pivot")
    w.click(place(w, point))


def import_model(w, name, folder):
    if not MODELS.is_dir():
        pytest.skip("the models are not beside this checkout")
    path = shutil.copy(MODELS / name, folder)  # Blender may run in a root of its own
    kind = "fbx" if name.endswith("fbx") else "gltf"
    w(f"bpy.data.batch_remove(bpy.data.objects); _ = bpy.ops.import_scene.{kind}(filepath={path!r})")


def open_roll(w, has_keys=False):
    """Click the header of Roll. Blender does not say where a header is, so it is measured from that of Animate."""
    x, y = button(w, "Key Arcs")
    w.click((x, y - ANIMATE_PANEL_HEIGHT - (2 * ROW_HEIGHT if has_keys else 0)))
    w("import time; time.sleep(0.4)")  # while it slides open


def choose_pivot(w, entry):
    """Click the Pivot menu, and then a type of pivot in it, or the saved pivot with that number."""
    x, y = button(w, "Pick Pivot")
    w.click((x - 60, y))
    rows_down = 1 + PIVOT_MENU.index(entry) if entry in PIVOT_MENU else len(PIVOT_MENU) + 1.4 + entry
    w.click((x - 60, y - 3 - MENU_ROW_HEIGHT * rows_down))


def choose_angle(w):
    """Click Angle in the Rotation row."""
    click(w, "Rotation")


def choose_axis(w, *entries):
    """Open the Axis popover, click these of its buttons, and leave it."""
    x, y = button(w, "Angle")
    y += ROW_HEIGHT
    w.click((x, y))
    for entry in entries:
        w.click(np.add((x, y), AXIS_POPOVER[entry]))
    w.press("ESC")  # moving the mouse away does the same, but only after a while


def on_ring(w, pivot, axis, size=RING_RADIUS, towards=None):
    """Return a place on the screen on the ring about that axis: at its near side, unless `towards` says otherwise."""
    view = matrix(w, "region().data.view_matrix")
    right, facing = view[0, :3], view[2, :3]
    pixel = 0.01 / np.linalg.norm(np.subtract(place(w, pivot + 0.01 * right), place(w, pivot)))
    outwards = facing + 0.9 * right if towards is None else np.array(towards, float)
    outwards = outwards - np.multiply(axis, outwards @ axis)
    return np.array(place(w, pivot + outwards / np.linalg.norm(outwards) * size * pixel))


def hold(w, at, operator="drag"):
    """Press the left button on a handle, which must start this operator."""
    w.hover(at)
    w.event("LEFTMOUSE", "PRESS")
    assert running(w) == [f"PIVOT_ROTATE_OT_{operator}"]


class Dial:
    """Takes hold of the tool's ring about the cursor, seen from the top or the bottom."""

    def __init__(self, w, view="TOP"):
        w(f"bpy.ops.view3d.view_axis(type={view!r}); {TOOL}")
        self.w = w
        self.centre = np.array(place(w, CURSOR))
        self.bearing = 0
        hold(w, np.add(self.centre, (RING_RADIUS, 0)))

    def sweep(self, degrees, **modifiers):
        """Go round counter-clockwise on the screen, far out, where a pixel is a small angle."""
        steps = 1 + int(abs(degrees)) // 60
        for bearing in np.linspace(self.bearing, self.bearing + degrees, steps + 1)[1:]:
            self.w.move(self.centre + 300 * np.array((cos(radians(bearing)), sin(radians(bearing)))), **modifiers)
        self.bearing += degrees

    def release(self):
        self.w.event("LEFTMOUSE", "RELEASE")
