"""Other scripts' handlers: what they move is followed, they may call us, and they never see our temporary scene."""

import threading
from functools import partial, wraps

import bpy
import numpy as np
import pytest
from bpy.app import handlers

from pivot_rotate import PivotError, animate, rotate, rotate_animation, rotation_matrix, save_pivot, saved_pivots
from pivot_rotate.scene.handlers import muted
from support import (
    PIVOT,
    SLANT,
    add,
    assert_exact,
    assert_plays,
    cube,
    curves,
    halves,
    key,
    play,
    refused,
    state,
    turn,
    world,
)

EVENTS = ["frame_change_pre", "frame_change_post", "depsgraph_update_pre", "depsgraph_update_post"]


def hinge_that_slides(hidden=True):
    """An object whose x is the frame number."""
    hinge = cube("Hinge", rotation_euler=(0, 0, 0))
    save_pivot(hinge, "Pin", hinge)
    for frame in (11, 1):
        key(hinge, frame, location=(frame, 0, 0))
    for curve in curves(hinge):
        curve.keyframe_points[0].interpolation = "LINEAR"
    bpy.context.scene.frame_set(1)
    hinge.hide_viewport = hidden
    return hinge


@pytest.mark.parametrize("event", EVENTS[:2])
@pytest.mark.parametrize("moved", ["pivot", "pivot's parent", "hidden pivot", "pivot that it hides"])
def test_a_pivot_that_a_frame_handler_moves_is_followed(event, moved):
    door = add("Door")
    mover = pivot = add("Pivot", location=(0, 0, 0), rotation_euler=(0, 0, 0), hide_viewport=moved == "hidden pivot")
    if moved == "pivot's parent":
        pivot = add("Child", location=(0, 0, 0), parent=mover)

    def slide(scene, *_):
        mover.location.x = scene.frame_float / 4
        if moved == "pivot that it hides":
            mover.hide_viewport = scene.frame_float > 4

    getattr(handlers, event).append(slide)
    before, times = world(door), halves(1, 9)
    animate(door, pivot, axis=SLANT, angle=1, frames=(1, 9))
    assert mover.location.x == 0
    assert_plays([door], times, [[turn((time / 4, 0, 0), angle=(time - 1) / 8) @ before] for time in times], 3)


def test_a_whole_motion_is_turned_under_a_parent_that_a_frame_handler_moves():
    door = add("Door", parent=add("Car"))
    key(door, 1, location=(1, 0, 0))
    key(door, 3, location=(2, 0, 0))
    bpy.context.scene.frame_end = 12
    handlers.frame_change_pre.append(lambda scene: setattr(door.parent, "location", (scene.frame_float, 0, 0)))
    times = halves(1, 12)
    before = play([door], times)
    rotate_animation(door, PIVOT, axis=SLANT, angle=1)
    assert_plays([door], times, turn(angle=1) @ before, 3)


def test_a_handler_that_adds_a_step_at_each_frame_is_refused():
    door, pivot = add("Door"), add("Pivot")

    def step(scene):
        pivot.location.x += 0.1

    handlers.frame_change_pre.append(step)
    with refused('"Pivot"', "each time", "Bake"):
        animate(door, pivot, angle=1, frames=(1, 9))


def test_a_handler_that_overrules_the_keys_is_refused():
    door = add("Door")
    handlers.frame_change_post.append(lambda scene: setattr(door, "location", (3, 1, 2)))
    with refused('"Door"'):
        animate(door, PIVOT, angle=1, frames=(1, 9))


@pytest.mark.parametrize("event", EVENTS)
def test_no_handler_sees_a_temporary_scene(event):
    hinge, door = hinge_that_slides(), cube("Door")
    key(door, 1, location=(1, 0, 0))
    bpy.context.scene.frame_set(5)
    seen = set()

    def look(scene, *_):
        seen.update(each.name for each in (scene, *bpy.data.scenes))

    getattr(handlers, event).append(look)
    rotate(hinge, "BOUNDS", angle=1)
    animate(door, hinge, angle=1, frames=(1, 9))
    assert seen == {"Scene"}
    assert getattr(handlers, event)[-1] is look


class Script:
    def __init__(self, function):
        self.function = function

    def __call__(self, scene, depsgraph):
        self.function(scene)


FORMS = {
    "function": lambda function: function,
    "object": Script,
    "method": lambda function: Script(function).__call__,
    "partial": lambda function: partial(Script(function)),
}
READINGS = {
    "rotation_matrix": lambda hinge: rotation_matrix(hinge, angle=np.pi).translation.x / 2,
    "saved_pivots": lambda hinge: saved_pivots(hinge)["Pin"].point.x,
    "bounds": lambda hinge: rotate(hinge, "BOUNDS", angle=np.pi).translation.x / 2,
}


@pytest.mark.parametrize("hidden", [True, False])
@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize("event", EVENTS)
def test_a_handler_that_calls_us_is_called_once_and_gets_the_right_answer(event, reading, hidden):
    hinge, other = hinge_that_slides(hidden), add("Other")
    bpy.context.scene.frame_set(3)
    answers = []
    getattr(handlers, event).append(lambda scene: answers.append(READINGS[reading](hinge)))
    if event.startswith("frame"):
        bpy.context.scene.frame_set(7)
    else:
        other.location.x += 1
        bpy.context.view_layer.update()
    assert answers == pytest.approx([bpy.context.scene.frame_current], abs=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_a_handler_may_be_any_kind_of_callable(form):
    hinge = hinge_that_slides()
    bpy.context.view_layer.update()
    answers = []
    handlers.depsgraph_update_post.append(FORMS[form](lambda scene: answers.append(saved_pivots(hinge))))
    add("Other")
    bpy.context.view_layer.update()
    assert len(answers) == 1


def test_the_handlers_after_one_that_calls_us_still_hear_of_the_change():
    hinge, other = hinge_that_slides(), add("Other")
    bpy.context.view_layer.update()
    heard = []
    handlers.depsgraph_update_post.append(lambda scene: saved_pivots(hinge))
    handlers.depsgraph_update_post.append(lambda scene, graph: heard.extend(each.id.name for each in graph.updates))
    other.location.x += 1
    bpy.context.view_layer.update()
    assert "Other" in heard


def test_an_update_handler_may_key_a_turn():
    hinge, door = hinge_that_slides(), add("Door")
    before = world(door)

    def key_once(scene):
        animate(door, hinge, axis=SLANT, angle=1, frames=(1, 9))
        handlers.depsgraph_update_post.remove(key_once)

    handlers.depsgraph_update_post.append(key_once)
    add("Other")
    bpy.context.view_layer.update()
    bpy.context.scene.frame_set(9)
    assert_exact(world(door), turn((9, 0, 0), angle=1) @ before)


def test_a_frame_handler_can_key_the_turn_of_a_plain_object():
    door = add("Door")
    before = world(door)

    def key_once(scene):
        if door.animation_data is None:
            animate(door, PIVOT, axis=SLANT, angle=1, frames=(1, 9))

    handlers.frame_change_post.append(key_once)
    bpy.context.scene.frame_set(1)
    bpy.context.scene.frame_set(9)
    assert_exact(world(door), turn(angle=1) @ before)


def test_a_frame_handler_is_told_why_it_cannot_key_the_turn_of_a_keyed_object():
    door, errors = add("Door"), []
    door.keyframe_insert("location", frame=1)
    before = state()

    def try_to_key(scene):
        with pytest.raises(PivotError) as caught:
            animate(door, PIVOT, angle=1, frames=(1, 9))
        errors.append(str(caught.value))

    handlers.frame_change_post.append(try_to_key)
    bpy.context.scene.frame_set(1)
    assert len(errors) == 1 and "bpy.app.timers" in errors[0]
    assert state() == before


def test_a_muted_handler_still_serves_another_thread_such_as_a_render():
    calls = []
    handlers.frame_change_pre.append(lambda scene: calls.append(scene))
    with muted(handlers.frame_change_pre[-1:]):
        handlers.frame_change_pre[-1]("ours", None)
        thread = threading.Thread(target=handlers.frame_change_pre[-1], args=("render", None))
        thread.start()
        thread.join()
    assert calls == ["render"]


def test_a_handler_may_sort_our_temporary_objects_into_a_collection_of_its_own():
    hinge = hinge_that_slides()
    sorted_away = bpy.data.collections.new("New")
    bpy.context.scene.collection.children.link(sorted_away)

    def sort(scene):
        for obj in [obj for obj in scene.collection.objects if obj != hinge]:
            sorted_away.objects.link(obj)
            scene.collection.objects.unlink(obj)

    handlers.depsgraph_update_post.append(sort)
    assert READINGS["bounds"](hinge) == pytest.approx(1, abs=1e-4)
    assert bpy.data.objects[:] == [hinge]


def decorated(function):
    @wraps(function)
    def wrapper(*arguments):
        return function(*arguments)

    return wrapper


@pytest.mark.parametrize("form", [decorated, Script, lambda function: partial(Script.__call__, Script(function))])
def test_a_function_that_shares_its_wrapper_with_a_frame_handler_is_not_taken_for_it(form):
    hinge, door = hinge_that_slides(hidden=False), add("Door")
    before = world(door)
    handlers.frame_change_post.append(form(lambda *_: None))
    form(lambda *_: animate(door, hinge, axis=SLANT, angle=1, frames=(1, 9)))(None, None)
    assert_exact(play([door], [9]), turn((9, 0, 0), angle=1) @ before)


@pytest.mark.parametrize("hidden", [True, False])
def test_the_list_of_update_handlers_is_left_alone(monkeypatch, hidden):
    hinge, door = hinge_that_slides(hidden), cube("Door")
    monkeypatch.delattr("pivot_rotate.scene.handlers._MutedHandler.__init__")  # so that none can be made
    heard = []
    handlers.depsgraph_update_post.append(lambda scene: heard.append(scene.name))
    rotate(hinge, "BOUNDS", angle=1)
    animate(door, hinge, angle=1, frames=(1, 9))
    assert set(heard) == {"Scene"}


def test_a_handler_that_has_called_us_can_be_looked_up_by_name_meanwhile():
    hinge = hinge_that_slides()
    bpy.context.view_layer.update()
    seen = []

    def calls_us(scene):
        saved_pivots(hinge)

    def looks(scene):
        seen.append([each.__name__ for each in handlers.depsgraph_update_post])

    handlers.depsgraph_update_post.extend([calls_us, looks])
    add("Other")
    bpy.context.view_layer.update()
    assert len(seen) > 1
    assert all(names[-2:] == ["calls_us", "looks"] for names in seen)
