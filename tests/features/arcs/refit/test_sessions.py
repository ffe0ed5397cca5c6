"""Random sessions of edits. `PIVOT_ROTATE_SESSIONS=1000` runs so many of each kind."""

import os
import warnings
from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import UP, Door, delete, pose_frames, refitted, retime
from pivot_rotate import refit_arcs
from pivot_rotate.features.arcs.record import lookup
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from sessions import Session, StudioSession
from support import MODES, PASSES_GIMBAL_LOCK, add, keys_of, play, select

STUDIO_SESSIONS = int(os.environ.get("PIVOT_ROTATE_SESSIONS", 64))
SESSIONS = int(os.environ.get("PIVOT_ROTATE_SESSIONS", 48))
EDITS_IN_A_SESSION = 8

pytestmark = pytest.mark.usefixtures("auto_keying")


@pytest.fixture
def no_scale_keys():
    """Elastic would set the scale wobbling."""
    bpy.context.preferences.edit.key_insert_channels = {"LOCATION", "ROTATION", "CUSTOM_PROPS"}


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", sorted({*range(SESSIONS), 67, 153, 487}))  # merged poses, and new handle types
@pytest.mark.usefixtures("no_scale_keys")
def test_a_door_that_is_refitted_after_each_edit_plays_like_the_empty(seed):
    session = Session(seed, has_graph_editor=True)
    for _ in range(EDITS_IN_A_SESSION):
        session.edit()
        refit_arcs(session.door.item)
        session.door.check(degrees=1)


@pytest.mark.parametrize("seed", sorted({*range(SESSIONS), 260}))  # new handle types, and then a squeeze
@pytest.mark.usefixtures("no_scale_keys")
def test_after_several_edits_a_refit_is_right_or_says_why_and_loses_no_pose(seed, capfd):
    session = Session(seed)
    for _ in range(3):
        for _ in range(session.rng.integers(2, 4)):
            session.edit()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.filterwarnings("ignore", ".*pass gimbal lock")
            refit_arcs(session.door.item)
        printed = "".join(capfd.readouterr())
        print(printed)
        assert set(session.door.frames) <= set(pose_frames(session.door.item))
        # Only the first line of a report says that it is a warning. The others start with their target.
        reported = [line for line in printed.splitlines() if "Warning" in line or line.startswith(('"', "Bone"))]
        if caught or any("gimbal" not in line for line in reported):
            return
        session.door.check(degrees=1)


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(SESSIONS // 2))
@pytest.mark.usefixtures("no_scale_keys")
def test_arcs_about_several_hinges_each_keep_their_own_through_edits_of_the_timing(seed):
    rng = np.random.default_rng(seed)
    select(box := add(rotation_mode=MODES[seed % len(MODES)]))
    editing.key_transform(box, 1)
    arcs = []
    for number in range(4):
        pivot = tuple(rng.uniform(-2, 2, 3))
        axis = tuple([*np.eye(3), rng.normal(size=3)][rng.integers(4)])
        degrees = float(rng.choice([90, -90, 180, 360, 235, -450]))
        arcs.append((pivot, axis, radians(degrees), play([box], [1 + 16 * number])[0, 0]))
        editing.pose(17 + 16 * number, degrees, pivot, axis)

    is_backwards = False
    for _ in range(5):
        frames = pose_frames(box)
        editing.select_all()
        edit = rng.choice(["scale", "mirror", "move", "delete inner keys"])
        if edit == "scale":
            editing.scale_keys(rng.uniform(0.5, 0.9) if min(np.diff(frames)) > 8 else 1.4, about=int(rng.integers(40)))
        elif edit == "mirror":
            editing.mirror_keys(about=int(rng.integers(40)))
            is_backwards = not is_backwards
        elif edit == "move":
            index = int(rng.integers(len(frames)))
            editing.select_poses(frames[index])
            editing.move_keys(int(rng.integers(-2, 3)))
        else:
            editing.select_keys(lambda point: point.type == "GENERATED")
            editing.delete_keys()
        print(edit, pose_frames(box))
        refit_arcs(box)

        frames = [int(frame) for frame in pose_frames(box)][:: -1 if is_backwards else 1]
        assert len(frames) == len(arcs) + 1
        for first, last, (pivot, axis, angle, start) in zip(frames, frames[1:], arcs):
            times = np.linspace(first, last, abs(last - first) + 1)
            shares = np.linspace(0, 1, len(times))
            editing.assert_on_arc(box, times, start, angle * shares**2 * (3 - 2 * shares), pivot, axis, degrees=1)


@pytest.mark.parametrize("seed", range(24))
def test_random_sessions_play_like_the_empty(seed):
    rng = np.random.default_rng(seed)
    parent = add("Frame", scale=(-1.5, 1.5, 1.5)) if seed % 4 == 1 else None
    door = Door(MODES[seed % 8], UP if seed % 3 == 0 else tuple(rng.normal(size=3)), seed % 5 == 4, parent=parent)
    door.pose(30, 50)
    for _ in range(8):
        frames, step = pose_frames(door.item), rng.integers(6)
        free = int(rng.choice([frame for frame in range(-20, 110) if min(abs(np.subtract(frames, frame))) > 7]))
        if step <= 1:
            door.pose(free, rng.uniform(-200, 200))
        elif step == 2:
            door.pose(rng.choice(frames), rng.uniform(-200, 200))
        else:
            if step == 3:
                door.both(retime, rng.choice(frames), free)
            elif step == 4 and len(frames) > 2:
                door.both(delete, rng.choice(frames))
            else:
                door.pose_by_script(int(rng.choice(frames)), rng.uniform(-60, 60))
            assert is_out_of_date(door.item)
            refit_arcs(door.item)
        door.check()


@pytest.mark.parametrize("seed", range(STUDIO_SESSIONS))
def test_in_a_studio_session_no_key_of_the_users_changes_how_it_plays(seed):
    session = StudioSession(seed)
    item = session.item
    for _ in range(3):
        for _ in range(session.rng.integers(1, 5)):
            session.edit()
        own = list(session.users_keys())
        frames = sorted({frame for _, frame in own})
        values = [session.transform_curves()[channel].evaluate(frame) for channel, frame in own]
        turned = dict(zip(frames, play([item], frames)[:, 0, :3, :3])) if frames else {}
        before = keys_of(item.id_data)

        said = refitted(item, "automatic" if seed % 2 else "script")
        print("refit:", said)
        if any("were left as they play" in message for message in said):
            assert keys_of(item.id_data) == before
            return
        for (channel, frame), value in zip(own, values):
            is_same = abs(session.transform_curves()[channel].evaluate(frame) - value) < 5e-3
            is_renumbered = (
                channel[0] != "location" and abs(play([item], [frame])[0, 0, :3, :3] - turned[frame]).max() < 2e-3
            )
            assert is_same or is_renumbered, (channel, frame)

        once = keys_of(item.id_data)
        assert not lookup.is_out_of_date(item)
        assert refitted(item, "automatic") == []
        assert keys_of(item.id_data) == once
        if lookup.has_entry(item):  # otherwise `refit_arcs` may yet adopt some
            refitted(item, "script")
            assert keys_of(item.id_data) == once
        session.note_keys()
