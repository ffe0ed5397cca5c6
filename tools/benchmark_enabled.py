"""The benchmark's table of what being enabled costs, in work that does not use the add-on. benchmark.py runs it."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from statistics import median
from time import perf_counter

import bpy
from bpy.types import Object

import pivot_rotate
from benchmark_timing import Rows, Work, race, ratio
from peers import PIVOT, add, cube_mesh, new_scene, select, update
from pivot_rotate.unasked import idle

BONES = 700
SHARERS = 500
RIGS = 20
TURNS = 15  # that enabled and disabled take
STEPS_A_TURN = 5

Steps = dict[str, Work]


def new_rig(bone_count: int) -> Object:
    """Add an armature whose bones are in chains of ten, and leave it active in Object Mode."""
    rig = add("Rig", bpy.data.armatures.new("Rig"))
    select([rig])
    bpy.ops.object.mode_set(mode="EDIT")
    bone = None
    for number in range(bone_count):
        chain, link = divmod(number, 10)
        parent, bone = bone, rig.data.edit_bones.new(f"Bone {number}")
        bone.head, bone.tail = (chain, 0, link), (chain, 0, link + 1)
        bone.parent = parent if link else None
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def steps_on(item: Object | bpy.types.PoseBone, verb: str) -> Steps:
    """Return a step of moving the item, of keying it, and of playing its keys."""
    places, frames = cycle((0.1, 0.2, 0.3)), cycle(range(1, 25))

    def key() -> None:
        item.keyframe_insert("location", frame=next(frames))

    def play() -> None:
        bpy.context.scene.frame_set(next(frames))

    return {verb: lambda: setattr(item, "location", (next(places), 0, 0)), "Keying": key, "Playing": play}


def rig_with_pivots(pivot_count: int) -> Steps:
    bones = new_rig(BONES).pose.bones[:]
    pivot_rotate.save_pivot(bones[:: BONES // pivot_count], "Hinge", PIVOT, axis="Z")
    bpy.ops.object.mode_set(mode="POSE")
    holder = bones[0] if hasattr(bones[0], "select") else bones[0].bone
    holder.select = True
    return steps_on(bones[0], "Posing")


def shared_mesh(in_edit_mode: bool) -> Steps:
    mesh = cube_mesh()
    objects = [add(f"{number:03}", mesh, location=(number, 0, 0)) for number in range(SHARERS)]
    pivot_rotate.save_pivot(objects, "Hinge", PIVOT, axis="Z")
    select(objects[:1])
    places = cycle((1.1, 1.2, 1.3))
    if not in_edit_mode:
        return {"A script moves a vertex": lambda: setattr(mesh.vertices[7].co, "x", next(places))}

    import bmesh  # which exists only once bpy is imported

    def move_vertex() -> None:
        next(iter(bmesh.from_edit_mesh(mesh).verts)).co.x = -next(places)
        bmesh.update_edit_mesh(mesh)

    bpy.ops.object.mode_set(mode="EDIT")
    return {"Moving a vertex in Edit Mode": move_vertex}


def selected_rigs() -> Steps:
    rigs = [new_rig(BONES) for _ in range(RIGS)]
    empty = add()
    select([empty, *rigs])
    return steps_on(empty, "Moving an empty")


SCENES: dict[str, Callable[[], Steps]] = {
    f"70 of {BONES} bones with a saved pivot": partial(rig_with_pivots, 70),
    f"All {BONES} bones with one": partial(rig_with_pivots, BONES),
    f"{SHARERS} objects with one share a mesh": partial(shared_mesh, in_edit_mode=True),
    "The same": partial(shared_mesh, in_edit_mode=False),
    f"{RIGS} rigs selected, no saved pivot": selected_rigs,
}


def work_when_idle() -> float:
    """Do what a window would once the user has let go, and return its milliseconds."""
    start = perf_counter()
    while not idle.work():
        pass
    return 1000 * (perf_counter() - start)


def turns(step: Work) -> Iterator[tuple[float, float, float]]:
    """Yield the time of a step while disabled and while enabled, and that of the work which a run of steps leaves."""
    for _ in range(TURNS):
        pivot_rotate.unregister()
        (disabled,) = race(step, rounds=STEPS_A_TURN)
        pivot_rotate.register()
        step()  # the first after enabling is not the usual case
        update()
        work_when_idle()
        (enabled,) = race(step, rounds=STEPS_A_TURN)
        yield disabled, enabled, work_when_idle()


def enabled() -> Rows:
    """Time one step of everyday work, with the add-on enabled and disabled."""
    yield "Scene", "One step", "Disabled", "Enabled", "Ratio", "Once, when idle"
    for scene, build in SCENES.items():
        new_scene()
        for name, step in build().items():
            disabled, with_addon, when_idle = map(median, zip(*turns(step)))
            yield scene, name, disabled, with_addon, ratio(with_addon, disabled), when_idle
