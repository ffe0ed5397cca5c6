"""The gestures of the window tests."""

from math import cos, radians, sin

import numpy as np

START = (
    "C.object.location, C.object.rotation_euler = (3, 1, 0), (0, 0, radians(30)); C.scene.cursor.location = 0, -1, 0"
)
CURSOR, UP = (0, -1, 0), (0, 0, 1)
BITS = "[[getattr(obj, name)[:] for name in ('location', 'rotation_euler', 'scale')] for obj in C.scene.objects]"


def matrix(w, of="C.object.matrix_world"):
    return np.array(w(of))


def undo(w):
    w.move(w("region().x + 200, region().y + 400"))
    w.press("Z", ctrl=True)


class Dial:
    """Takes hold of the tool's dial, seen from the top or the bottom."""

    def __init__(self, w, view="TOP"):
        w(f"bpy.ops.view3d.view_axis(type={view!r}); bpy.ops.wm.tool_set_by_id(name='pivot_rotate.tool')")
        self.w, self.centre, self.bearing = w, np.array(w(f"on_screen({CURSOR})")), 0
        for radius in (81, 82):
            w.move(np.add(self.centre, (radius, 0)))
        w.event("LEFTMOUSE", "PRESS")
        assert w("[each.bl_idname for each in window().modal_operators]") == ["PIVOT_ROTATE_OT_drag"]

    def sweep(self, degrees, **modifiers):
        """Counter-clockwise on the screen, far out, where a pixel is a small angle."""
        for bearing in np.linspace(self.bearing, self.bearing + degrees, 2 + int(abs(degrees)) // 60)[1:]:
            self.w.move(self.centre + 300 * np.array((cos(radians(bearing)), sin(radians(bearing)))), **modifiers)
        self.bearing += degrees

    def release(self):
        self.w.event("LEFTMOUSE", "RELEASE")


def pixels(w, colour="gizmo_secondary"):
    """How many have that colour of the theme: by default, the arc's."""
    wanted = 255 * np.array(w(f"C.preferences.themes[0].user_interface.{colour}"))
    return (abs(np.array(w.picture()) - wanted).max(-1) < 25).sum()
