"""A door, and an empty on its hinge, that get the same edits from Blender's own operators."""

import warnings
from contextlib import contextmanager
from math import radians

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pivot_rotate import PivotError, animate, refit_arcs, rotate
from pivot_rotate.features.arcs import refit_unasked
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from support import (
    EASINGS,
    PIVOT,
    SLANT,
    add,
    assert_plays,
    curves,
    halves,
    play,
    rig,
    select,
    select_bones,
    set_rotation,
    turn,
    world,
)

UP = (0, 0, 1)
ROTATION_PROPERTIES = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
RECORD = "_pivot_rotate_arcs"
DOORS = pytest.mark.parametrize(("mode", "axis"), [("XYZ", UP), ("QUATERNION", SLANT), ("AXIS_ANGLE", SLANT)])
MERGES = ["OVER_ALL", "OVER_RANGE", "MIX"]
REFITS = pytest.mark.parametrize("refit", ["script", "automatic"])


def key_editor_area():
    window = bpy.context.window_manager.windows[0]
    return window, next(area for area in window.screen.areas if area.type == "DOPESHEET_EDITOR")


@contextmanager
def in_dope_sheet():
    """A context in which the Dope Sheet is the current editor, and shows every object."""
    window, area = key_editor_area()
    with bpy.context.temp_override(window=window, area=area):
        # With no window, 4.2 sets up an area's regions only when its type changes, and a transform crashes without.
        area.type = "CONSOLE"
        area.type = "DOPESHEET_EDITOR"
    area.spaces[0].mode = "DOPESHEET"
    area.spaces[0].dopesheet.show_only_selected = False
    region = next(region for region in area.regions if region.type == "WINDOW")
    with bpy.context.temp_override(window=window, area=area, region=region):
        yield


@contextmanager
def in_graph_editor():
    """A context in which the Graph Editor is the current editor, and shows every object."""
    window, area = key_editor_area()
    with bpy.context.temp_override(window=window, area=area):
        area.type = "GRAPH_EDITOR"
    area.spaces[0].dopesheet.show_only_selected = False
    region = next(region for region in area.regions if region.type == "WINDOW")
    try:
        with bpy.context.temp_override(window=window, area=area, region=region):
            yield
    finally:
        with bpy.context.temp_override(window=window, area=area):
            area.type = "DOPESHEET_EDITOR"


def paste_keys(source, target, frames=0, merge="OVER_ALL", flipped=False):
    """Copy all keys of one selected thing in the Dope Sheet, and paste them on another, so many frames later."""

    def show(item):
        if bpy.context.object is not None and bpy.context.object.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        (select if isinstance(item, bpy.types.Object) else select_bones)(item)
        bpy.context.space_data.dopesheet.show_only_selected = True

    bpy.context.scene.frame_set(int(pose_frames(source)[0]) + frames)
    with in_dope_sheet():
        show(source)
        bpy.ops.action.select_all(action="SELECT")
        bpy.ops.action.copy()
        show(target)
        for curve in curves(target.id_data):
            curve.select = True
        bpy.ops.action.paste(offset="START", merge=merge, flipped=flipped)


def select_keys(is_chosen):
    """Select the keys of all objects for which `is_chosen` is true, as clicks in the summary row do."""
    for obj in bpy.data.objects:
        for curve in curves(obj):
            for point in curve.keyframe_points:
                point.select_control_point = point.select_left_handle = point.select_right_handle = is_chosen(point)


def select_poses(*frames):
    select_keys(lambda point: point.co.x in frames and point.type != "GENERATED")


def select_all():
    with in_dope_sheet():
        bpy.ops.action.select_all(action="SELECT")


def move_keys(frames):
    with in_dope_sheet():
        bpy.ops.transform.transform(mode="TIME_TRANSLATE", value=(frames, 0, 0, 0), snap=True)


def scale_keys(factor, about):
    bpy.context.scene.frame_set(about)
    with in_dope_sheet():
        bpy.ops.transform.transform(mode="TIME_SCALE", value=(factor, 0, 0, 0), snap=True)


def duplicate_keys(frames):
    with in_dope_sheet():
        bpy.ops.action.duplicate()
    move_keys(frames)


def mirror_keys(about):
    bpy.context.scene.frame_set(about)
    with in_dope_sheet():
        bpy.ops.action.mirror(type="CFRA")


def delete_keys():
    with in_dope_sheet():
        bpy.ops.action.delete(confirm=False)


def set_interpolation(kind):
    with in_dope_sheet():
        bpy.ops.action.interpolation_type(type=kind)


def set_handle_type(kind):
    with in_dope_sheet():
        bpy.ops.action.handle_type(type=kind)


def key_transform(item, frame):
    """Key as the Location & Rotation keying set does, which knows no angle curve."""
    for name in ("location", ROTATION_PROPERTIES.get(item.rotation_mode, "rotation_euler")):
        item.keyframe_insert(name, frame=frame)


def press_i():
    """Key the selection with Blender's factory settings, which take in custom properties."""
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        bpy.ops.anim.keyframe_insert()


def pose(frame, degrees, pivot=PIVOT, axis=UP, **how):
    """Go to a frame and press Rotate."""
    bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
    bpy.ops.pivot_rotate.rotate(pivot_point=pivot, axis_vector=axis, space="GLOBAL", angle=radians(degrees), **how)


def own_curves(item):
    prefix = "" if isinstance(item, bpy.types.Object) else item.path_from_id()
    return [curve for curve in curves(item.id_data) if curve.data_path.rpartition(".")[0] == prefix]


def angle_curve(item):
    """The item's Pivot Angle, or else its Z rotation."""
    by_name = {(curve.data_path.rpartition(".")[2], curve.array_index): curve for curve in curves(item.id_data)}
    own = [curve for (name, _), curve in by_name.items() if name.endswith('["Pivot Angle"]')]
    return own[0] if own else by_name["rotation_euler", 2]


def pose_keys(item, frame=None):
    points = [point for curve in own_curves(item) for point in curve.keyframe_points if point.type != "GENERATED"]
    return [point for point in points if frame in (None, point.co.x)]


def pose_frames(item):
    return sorted({point.co.x for point in pose_keys(item)})


def arc_errors(item, times, shut, angles, pivot=PIVOT, axis=UP):
    """How far the item is off the circle, as a share of the promise, and how many degrees it is behind on it."""
    played = play([item], times)[:, 0]
    axis = np.divide(axis, np.linalg.norm(axis))
    wanted = np.array([turn(pivot, axis, angle) @ shut for angle in angles])
    behind = Rotation.from_matrix(played[:, :3, :3] @ np.linalg.inv(wanted[:, :3, :3])).as_rotvec() @ axis
    on_circle = [turn(pivot, axis, step) @ each for step, each in zip(behind, wanted)]
    radius = max(1, np.linalg.norm(np.cross(shut[:3, 3] - pivot, axis)))
    promise = np.where(np.array(times) % 1, 1e-3, 1e-4) * radius
    return abs(played - on_circle).max((1, 2)) / promise, np.degrees(abs(behind))


def assert_on_arc(item, times, shut, angles, pivot=PIVOT, axis=UP, degrees=0.05):
    """On the circle within the promise, and at the right angle."""
    off_circle, behind = arc_errors(item, times, shut, angles, pivot, axis)
    assert behind.max() < degrees, (times[behind.argmax()], behind.max())
    assert off_circle.max() < 1, (times[off_circle.argmax()], off_circle.max())


class Door:
    """A target keyed at frame 1, and the empty that it should play like."""

    def __init__(self, mode="XYZ", axis=UP, bone=False, **values):
        self.item = rig().pose.bones["Lower"] if bone else add("Door", **values)
        set_rotation(self.item, mode, Rotation.from_euler("xyz", (0.1, 0.2, 0.3)))
        self.empty = add("Hinge", rotation_euler=(0, 0, 0))
        (select_bones if bone else select)(self.item)
        self.axis = axis
        self.shut = world(self.item)
        key_transform(self.item, 1)
        self.empty.keyframe_insert("rotation_euler", index=2, frame=1)

    @property
    def angle_curve(self):
        """The empty's."""
        return curves(self.empty)[0]

    @property
    def frames(self):
        return pose_frames(self.empty)

    def pose(self, frame, degrees):
        """With Rotate and auto-keying."""
        pose(frame, degrees, axis=self.axis)
        self.turn_empty(frame, degrees)

    def pose_by_script(self, frame, degrees):
        """With keys that the add-on does not see being made."""
        bpy.context.scene.frame_set(frame)
        rotate(self.item, PIVOT, axis=self.axis, angle=radians(degrees))
        key_transform(self.item, frame)
        self.turn_empty(frame, degrees)

    def press_i(self, frame):
        bpy.context.scene.frame_set(frame)
        press_i()
        self.turn_empty(frame, 0)

    def turn_empty(self, frame, degrees):
        self.empty.rotation_euler.z = self.angle_curve.evaluate(frame) + radians(degrees)
        self.empty.keyframe_insert("rotation_euler", index=2, frame=frame)

    def both(self, do, *arguments):
        for each in (self.item, self.empty):
            do(each, *arguments)

    def check(self, degrees=0.05):
        assert pose_frames(self.item) == pytest.approx(self.frames)
        assert not is_out_of_date(self.item)
        times = halves(int(self.frames[0]) - 2, int(self.frames[-1]) + 2)
        angles = [self.angle_curve.evaluate(time) for time in times]
        assert_on_arc(self.item, times, self.shut, angles, axis=self.axis, degrees=degrees)


def delete(item, frame):
    for curve in own_curves(item):
        for point in reversed(curve.keyframe_points):
            if point.co.x == frame:
                curve.keyframe_points.remove(point)


def retime(item, frame, to):
    """As a drag in the Dope Sheet, which replaces any key that it lands on."""
    delete(item, to)
    for point in pose_keys(item, frame):
        for name in ("co", "handle_left", "handle_right"):
            getattr(point, name).x += to - frame
    for curve in own_curves(item):
        curve.update()


def eased(count):
    return EASINGS["EASE_IN_OUT"](np.linspace(0, 1, count))


def refitted(item, how):
    """Refit, and return all that is said but for the remark on gimbal lock."""
    if how == "automatic":
        due = refit_unasked.due_for_refit({item.id_data.animation_data.action.session_uid})
        said = refit_unasked.refit_edited(due).obstacles
    else:
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                refit_arcs(item)
            except PivotError as error:
                return [str(error)]
        said = [str(each.message) for each in caught]
    return [message for message in said if "gimbal lock" not in message]


def location_x(item):
    return next(curve for curve in own_curves(item) if (curve.data_path, curve.array_index) == ("location", 0))


def key_with_offset(item, frames, offset):
    places = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        places.append(np.add(item.location, offset))
    for frame, place in zip(frames, places):
        bpy.context.scene.frame_set(frame)
        item.location = place
        key_transform(item, frame)


def animate_and_check(items, pivot=PIVOT, axis=SLANT, angle=2.0, frames=(1, 25), easing="LINEAR"):
    times = halves(*frames)
    before = play(items, times)
    animate(items, pivot, axis=axis, angle=angle, frames=frames, easing=easing)
    shares = EASINGS[easing](np.linspace(0, 1, len(times)))
    turns = np.array([turn(pivot, axis, angle * share) for share in shares])
    radii = np.linalg.norm(np.cross(before[..., :3, 3] - pivot, axis), axis=-1) / np.linalg.norm(axis)
    assert_plays(items, times, turns[:, None] @ before, radii)
