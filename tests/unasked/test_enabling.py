"""Being enabled disturbs nobody."""

import threading

import bpy
import pytest

import pivot_rotate
from pivot_rotate import save_pivot
from support import PIVOT, cube

EVENTS = [name for name in dir(bpy.app.handlers) if isinstance(getattr(bpy.app.handlers, name), list)]


def all_handlers():
    return {event: list(getattr(bpy.app.handlers, event)) for event in EVENTS}


@pytest.mark.parametrize("event", ["depsgraph_update_post", "load_post", "undo_post", "save_pre"])
def test_it_can_be_disabled_and_enabled_after_a_script_has_cleared_a_list_of_handlers(event):
    before = all_handlers()
    pivot_rotate.register()
    enabled = all_handlers()
    getattr(bpy.app.handlers, event)[:] = before[event]
    pivot_rotate.unregister()
    assert all_handlers() == before
    pivot_rotate.register()
    assert all_handlers() == enabled != before
    pivot_rotate.unregister()


def test_nothing_runs_at_a_change_of_frame_or_in_a_render(settings):
    ours = {event for event, found in all_handlers().items() if any("pivot_rotate" in repr(each) for each in found)}
    assert "depsgraph_update_post" in ours
    assert not any(event.startswith(("frame_", "render_")) for event in ours)


def test_a_handler_does_nothing_on_the_thread_of_a_bake(settings):
    door = cube()
    save_pivot(door, "Hinge", PIVOT)
    bpy.context.view_layer.objects.active = door
    depsgraph = bpy.context.evaluated_depsgraph_get()
    stored = door["pivot_rotate_pivots"]
    door.scale.x = 2
    handler, arguments = bpy.app.handlers.depsgraph_update_post[-1], (bpy.context.scene, depsgraph)

    thread = threading.Thread(target=handler, args=arguments)
    thread.start()
    thread.join()
    assert door["pivot_rotate_pivots"] == stored
    handler(*arguments)
    assert door["pivot_rotate_pivots"] != stored
