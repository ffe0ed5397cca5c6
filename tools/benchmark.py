"""Time the add-on beside its peers, and print Markdown tables. Usage: benchmark.py [names of tables, default all]

Each table is a function that yields its header and then its rows. A float in a row is a time in milliseconds.
"""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import cache, partial
from itertools import cycle, pairwise, product
from pathlib import Path
from statistics import median
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, PoseBone

import pivot_rotate
from benchmark_angles import contact, rolling
from benchmark_enabled import enabled, new_rig
from benchmark_timing import Rows, Work, race, ratio
from peers import PIVOT, add, assignment, built_in, cube_mesh, new_scene, select, turn, update
from pivot_rotate import panels
from pivot_rotate.animation.clips import curve_of
from pivot_rotate.features.arcs import refit_unasked
from pivot_rotate.jobs import request, rotating
from pivot_rotate.jobs.preview import TurnMatrices
from pivot_rotate.jobs.swinging import Swing
from pivot_rotate.operators import slider
from pivot_rotate.viewport import overlay

ANGLE = 0.3
BUILT_IN_CALLS = 20  # in its loop. Each one updates the scene, so a call for every object would take minutes
FRAMES_BETWEEN_POSES = 12
RIGIFY_CONTROLS = {"human": "foot_ik.L", "horse": "torso", "bird": "foot_ik.L", "shark": "torso"}

rotate = partial(pivot_rotate.rotate, pivot=PIVOT, angle=ANGLE)
rotate_built_in = partial(built_in, ANGLE)


def peak_memory(work: Work) -> str:
    """Return the most that Python and NumPy allocate during the work, as a cell of a table."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{peak / 1e6:.2f} MB"


def scatter(count: int, cubes: bool = False) -> list[Object]:
    """Start a new scene of selected objects with random transforms. They are empties, or cubes that share a mesh."""
    new_scene()
    mesh = cube_mesh() if cubes else None
    random = np.random.default_rng(1)
    objects = [
        add(f"{number:05}", mesh, location=random.uniform(-9, 9, 3), rotation_euler=random.uniform(-3, 3, 3))
        for number in range(count)
    ]
    select(objects)
    return objects


def grid(side: int) -> list[Object]:
    """Start a new scene of selected empties in a square grid, a unit apart and all tilted alike, as in an array."""
    new_scene()
    objects = [
        add(f"{x:03} {y:03}", location=(x, y, 0), rotation_euler=(0.3, -0.2, 0.6))
        for x, y in product(range(side), repeat=2)
    ]
    select(objects)
    return objects


@cache
def rigify_folder(metarig: str) -> tempfile.TemporaryDirectory:
    """Return a folder that holds a generated Rigify rig. It is made once, and lasts until the benchmark ends."""
    folder = tempfile.TemporaryDirectory()
    command = [sys.executable, Path(__file__).with_name("rigify_rig.py"), Path(folder.name, "rig.blend"), metarig]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder


def open_rigify(metarig: str = "human") -> None:
    """Open a file with a generated Rigify rig, which is the active object."""
    bpy.ops.wm.open_mainfile(filepath=str(Path(rigify_folder(metarig).name, "rig.blend")))


def objects() -> Rows:
    """Time one call on many objects with no keys."""
    yield "Objects", "Selected", "As a list", "Built-in", "Ratios", "Assignment", "Memory"
    scenes = {
        "1,000 at random": partial(scatter, 1000),
        "10,000 at random": partial(scatter, 10_000),
        "10,000 in a grid": partial(grid, 100),
    }
    for name, build in scenes.items():
        empties = build()
        selected, listed, theirs, assigned = race(
            rotate, partial(rotate, empties), rotate_built_in, partial(assignment, empties, ANGLE)
        )
        ratios = f"{ratio(selected, theirs)}, {ratio(listed, theirs)}"
        yield name, selected, listed, theirs, ratios, assigned, peak_memory(rotate)


def loop() -> Rows:
    """Time a call on one object in a script's loop, beside the built-in with one object selected in the same scene."""
    yield "Objects in the scene", "A call on one, in a loop", "Built-in, with one selected", "Ratio"

    def our_loop(empties: list[Object]) -> None:
        for obj in empties:
            rotate(obj)

    def built_in_loop() -> None:
        for _ in range(BUILT_IN_CALLS):
            rotate_built_in()

    for count in (1, 1000, 10_000):
        empties = scatter(count)
        select(empties[:1])
        turned = empties if count > 1 else empties * BUILT_IN_CALLS
        our_total, their_total = race(partial(our_loop, turned), built_in_loop, rounds=3)
        ours = our_total / len(turned)
        theirs = their_total / BUILT_IN_CALLS
        yield count, ours, theirs, ratio(ours, theirs)


def own_pivots() -> Rows:
    """Time one call on many objects that each turn about a pivot of their own."""
    yield "10,000 cubes, each about its own", "One call", "Built-in, Individual Origins", "Ratio"
    pivot_rotate.save_pivot(scatter(10_000, cubes=True), "Hinge", PIVOT, axis=(1, 2, 3))
    for pivot in ("ORIGIN", "BOUNDS", "Hinge"):
        ours, theirs = race(partial(rotate, pivot=pivot), partial(built_in, ANGLE, pivot=None))
        yield f'`"{pivot}"`', ours, theirs, ratio(ours, theirs)


def chain() -> Rows:
    """Time one call on objects that are each the child of the one before."""
    yield "Parent chain, all selected", "One call", "Built-in", "Memory"
    for count in (250, 500, 1000):
        for parent, child in pairwise(scatter(count)):
            child.parent = parent
        ours, theirs = race(rotate, rotate_built_in)
        yield count, ours, theirs, peak_memory(rotate)


def keyed() -> Rows:
    """Time one call on many objects that have keys, and so must be evaluated and checked."""
    yield "Objects with keys", "One call", "Built-in", "Ratio"
    for count in (1000, 10_000):
        for obj in scatter(count):
            obj.keyframe_insert("scale")
        ours, theirs = race(rotate, rotate_built_in, rounds=5)
        yield count, ours, theirs, ratio(ours, theirs)


def vertices() -> Rows:
    """Time one call on a large mesh in Edit Mode."""
    yield "Selected vertices", "One call", "Built-in", "Ratio"
    new_scene()
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=499, y_subdivisions=499, enter_editmode=True)
    ours, theirs = race(rotate, rotate_built_in)
    yield bpy.context.object.data.total_vert_sel, ours, theirs, ratio(ours, theirs)


def rigify() -> Rows:
    """Time the operator on every visible control of a real rig, and count the scene updates that it causes."""
    yield "Rigify controls selected", "The operator", "Scene updates", "Built-in"

    def clear_pose() -> None:
        bpy.ops.pose.transforms_clear()
        update()

    open_rigify()
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    operator = partial(bpy.ops.pivot_rotate.rotate, pivot_point=PIVOT, angle=ANGLE)
    ours, theirs = race(operator, rotate_built_in, before=clear_pose)

    clear_pose()
    updates = []
    bpy.app.handlers.depsgraph_update_post.append(lambda scene, depsgraph: updates.append(depsgraph))
    operator()
    yield len(request.resolve_targets(None)), ours, len(updates), theirs


def copies() -> Rows:
    """Time setting many copies of a cube round a pivot."""
    yield "Copies of a cube", "One call", "Loop of `copy` and the assignment"

    def usual_loop(count: int) -> None:
        original = bpy.context.object
        for number in range(count):
            copy = original.copy()
            bpy.context.scene.collection.objects.link(copy)
            copy.matrix_world = turn(number / count) @ original.matrix_world

    for count in (1000, 4000, 16_000, 48_000):
        our_call = partial(pivot_rotate.rotate_copies, pivot=PIVOT, count=count)
        ours, theirs = race(our_call, partial(usual_loop, count), rounds=3, before=partial(scatter, 1, cubes=True))
        yield count, ours, theirs


def animation() -> Rows:
    """Time keying a turn of many objects that have no keys yet."""
    yield "Objects with no keys", "Frames", "`animate`", "Loop of `frame_set` and `keyframe_insert`", "Speed-up"
    angle = 3

    def usual_loop(frames: int) -> None:
        starts = {obj: obj.matrix_world.copy() for obj in bpy.context.scene.objects}
        for frame in range(1, frames + 1):
            bpy.context.scene.frame_set(frame)
            matrix = turn(angle * (frame - 1) / (frames - 1))
            for obj, start in starts.items():
                obj.matrix_world = matrix @ start
                obj.keyframe_insert("location")
                obj.keyframe_insert("rotation_euler")

    for count, frames, rounds in ((100, 250, 15), (400, 250, 3), (100, 1000, 3)):
        our_call = partial(pivot_rotate.animate, pivot=PIVOT, angle=angle, frames=(1, frames))
        ours, theirs = race(our_call, partial(usual_loop, frames), rounds=rounds, before=partial(scatter, count))
        yield count, frames, ours, theirs, f"{theirs / ours:.1f}×"


def bones() -> Rows:
    """Time keying a turn of many bones of one rig, which should cost the same for each however many there are."""
    yield "Bones, 24 frames", "`animate`", "Ratio to the first", "Again, on their arcs", "Ratio to the first"

    def with_rig(count: int, has_arcs: bool) -> None:
        new_scene()
        new_rig(count)
        if has_arcs:
            key_each()

    def key_each() -> None:
        pivot_rotate.animate(bpy.context.object.pose.bones[:], "ORIGIN", axis=(1, 2, 3), angle=0.2, frames=(1, 24))

    def timed(count: int, has_arcs: bool) -> float:
        return race(key_each, rounds=1, before=partial(with_rig, count, has_arcs))[0]

    counts = (20, 200)
    rounds = [[[timed(count, has_arcs) for has_arcs in (False, True)] for count in counts] for _ in range(5)]
    times = np.median(rounds, axis=0).tolist()
    for count, (first, again) in zip(counts, times):
        yield count, first, ratio(first, times[0][0]), again, ratio(again, times[0][1])


def crowd() -> Rows:
    """Time keying a turn of one door, in a scene where a tenth of the other objects move."""
    yield "A keyed door, 100 frames", "`animate`", "One playthrough", "Ratio"

    def play() -> None:
        for frame in range(1, 101):
            bpy.context.scene.frame_set(frame)

    for count in (1, 10_000):
        for obj in scatter(count)[::10]:
            for frame in (1, 100):
                obj.location.x += 1
                obj.keyframe_insert("location", frame=frame)
        door = add("Door")
        door.keyframe_insert("location", frame=1)

        our_call = partial(pivot_rotate.animate, door, PIVOT, angle=1, frames=(1, 100))
        ours, theirs = race(our_call, play, rounds=3)
        yield f"among {count:,}", ours, theirs, ratio(ours, theirs)


def control() -> Rows:
    """Time keying a turn of one control of a real rig."""
    yield "Rigify rig", "Control", "Frames", "`animate`", "Loop of `frame_set` and `keyframe_insert`", "Ratio"

    def open_with_one_key(metarig: str, name: str) -> None:
        open_rigify(metarig)
        bone_named(name).keyframe_insert("location", frame=1)
        update()

    def bone_named(name: str) -> PoseBone:
        return bpy.data.objects["rig"].pose.bones[name]

    def our_call(name: str, frames: int) -> None:
        pivot_rotate.animate(bone_named(name), PIVOT, angle=1, frames=(1, frames))

    def usual_loop(name: str, frames: int) -> None:
        bone = bone_named(name)
        start = bone.matrix.copy()
        for frame in range(1, frames + 1):
            bpy.context.scene.frame_set(frame)
            bone.matrix = turn((frame - 1) / (frames - 1)) @ start
            bone.keyframe_insert("location")
            bone.keyframe_insert("rotation_quaternion")

    for (metarig, name), frames in product(RIGIFY_CONTROLS.items(), (24, 100)):
        works = partial(our_call, name, frames), partial(usual_loop, name, frames)
        ours, theirs = race(*works, rounds=5, before=partial(open_with_one_key, metarig, name))
        yield metarig.replace("_", " ").title(), f"`{name}`", frames, ours, theirs, ratio(ours, theirs)


def door_with_arcs(pose_count: int) -> None:
    """Start a new scene with a door that has this many poses joined by arcs, and go to the pose in the middle."""
    (door,) = scatter(1)
    frames = [1 + FRAMES_BETWEEN_POSES * number for number in range(pose_count)]
    for number, frame in enumerate(frames):
        rotate(door, angle=0.5 + 0.3 * np.sin(number))
        door.keyframe_insert("location", frame=frame)
        door.keyframe_insert("rotation_euler", frame=frame)
    pivot_rotate.arc_between_keys(door, frames=(frames[0], frames[-1]))
    bpy.context.scene.frame_set(frames[pose_count // 2])


def posing() -> Rows:
    """Time posing again in the middle of a run of arcs, which should cost little more in a long run than a short."""
    yield "Pose keys on a door", "Rotate with auto-keying", "Ratio to the first", "The panel"
    angles = cycle((0.2, -0.2))

    def pose_again() -> None:
        bpy.ops.pivot_rotate.rotate(pivot_point=PIVOT, angle=next(angles))

    times = []
    for pose_count in (10, 100, 1000):
        door_with_arcs(pose_count)
        bpy.context.tool_settings.use_keyframe_insert_auto = True
        (ours,) = race(pose_again, rounds=15)
        (panel,) = race(draw_panel, rounds=51)
        times.append(ours)
        yield pose_count, ours, ratio(ours, times[0]), panel


def automatic_refit() -> Rows:
    """Time the refit that follows a moved pose in a window, beside posing the same door."""
    yield "A door with 100 poses", "The refit after a pose is moved", "Rotate with auto-keying", "Ratio"
    crowd_size = 1000
    door_with_arcs(100)
    door = bpy.context.object
    for number in range(crowd_size):
        add(f"Extra {number}").keyframe_insert("location", frame=1)
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    action = door.animation_data.action
    steps = cycle((2, -2))
    angles = cycle((0.2, -0.2))

    def move_a_pose() -> None:
        frame = bpy.context.scene.frame_current
        step = next(steps)
        for curve in filter(None, (curve_of(door, channel) for channel in range(7))):
            for point in [point for point in curve.keyframe_points if point.co.x == frame]:
                point.co_ui.x += step
            curve.update()
        bpy.context.scene.frame_set(frame + step)

    def refit() -> None:
        assert refit_unasked.refit_edited(refit_unasked.due_for_refit({action.session_uid})).turned == 1

    def pose_again() -> None:
        bpy.ops.pivot_rotate.rotate(pivot_point=PIVOT, angle=next(angles))

    rounds = [(*race(refit, rounds=1, before=move_a_pose), *race(pose_again, rounds=1)) for _ in range(15)]
    ours, posed = map(median, zip(*rounds))
    yield f"among {crowd_size:,} keyed objects", ours, posed, ratio(ours, posed)


def drag() -> Rows:
    """Time one step of a drag, which turns targets that are already open to a new angle."""
    yield "Objects dragged", "One step", "Built-in", "Ratio"
    count = 1000
    scatter(count)
    asked = request.for_turning(None, PIVOT).by_angle(0)
    hinge = asked.read_turn()
    angles = iter(np.arange(0.1, 9, 0.1))
    with asked.open_targets(undoable=True) as targets:
        ours, theirs = race(lambda: targets.apply(hinge.by(next(angles))), rotate_built_in, rounds=31)
    yield count, ours, theirs, ratio(ours, theirs)


def floor() -> Rows:
    """Time a drag on the floor beside one about a fixed pivot, with all that a step works out for the panel."""
    yield "A sphere of 100,000 vertices", "On the floor", "About a fixed pivot", "Ratio"
    new_scene()
    bpy.ops.mesh.primitive_uv_sphere_add(segments=400, ring_count=251)
    sphere = bpy.context.object
    start = rotating.world_of(sphere)
    angles = cycle(np.arange(0.1, 9, 0.1))

    def begin(pivot: object) -> tuple[request.Request, Swing]:
        asked = request.for_turning(sphere, pivot).by_angle(0, "Y")
        return asked, Swing.of(asked, asked.read_turn())

    def step(asked: request.Request, swing: Swing) -> None:
        turn = swing.by(next(angles))
        TurnMatrices.of(sphere, turn, start, rotating.world_after(asked, asked.completed(targets.apply(turn))))

    on_floor, fixed = begin("FLOOR"), begin(PIVOT)
    with fixed[0].open_targets(undoable=True) as targets:
        ours, theirs = race(partial(step, *on_floor), partial(step, *fixed), rounds=301)
        targets.restore()
    yield "A step of the drag", ours, theirs, ratio(ours, theirs)

    settings = bpy.context.scene.pivot_rotate
    settings.source, settings.axis = "ANGLE", "Y"

    def redraw_with(pivot_type: str) -> None:
        settings.pivot_type = pivot_type
        draw_panel()
        draw_preview()

    yield "The start of the drag", *race(partial(begin, "FLOOR"), partial(begin, PIVOT)), ""
    yield (
        "A redraw after a change",
        *race(partial(redraw_with, "FLOOR"), partial(redraw_with, "CURSOR"), rounds=101),
        "",
    )


def hinge_slider() -> Rows:
    """Time one step of the slider, and one of the tool's drag, on the same door."""
    yield "One keyed door", "A step of the slider", "A step of the drag", "Ratio"
    crowd_size = 1000
    (door,) = scatter(1, cubes=True)
    pivot_rotate.save_pivot(door, "Hinge", PIVOT, axis="Z", limits=(0, 2))
    pivot_rotate.animate(door, "Hinge", to=1.5, frames=(1, 25))
    for number in range(crowd_size):
        add(f"Extra {number}").keyframe_insert("location", frame=1)
    select([door])
    bpy.ops.pivot_rotate.choose_pivot(name="Hinge")
    angles = cycle(np.arange(0.1, 1.9, 0.1))

    slide = slider.Slide()
    asked = request.for_interface("Hinge").by_angle(0)
    swing = Swing.of(asked, asked.read_turn())
    with asked.open_targets(undoable=True) as targets:

        def drag_step() -> None:
            rotating.world_after(asked, asked.completed(targets.apply(swing.by(next(angles)))))

        ours, theirs = race(lambda: slide.move_to(next(angles)), drag_step, rounds=301)
    slide.end(is_cancelled=True)
    yield f"among {crowd_size:,} keyed objects", ours, theirs, ratio(ours, theirs)


class BlankLayout:
    """Stands in for a panel's layout, which only a window has. Like Blender, it polls each button's operator."""

    def __getattr__(self, name: str) -> Any:
        return lambda *arguments, **keywords: self

    def operator(self, idname: str, **keywords: Any) -> "BlankLayout":
        _, _, name = idname.partition(".")
        getattr(bpy.ops.pivot_rotate, name).poll()
        return self


def draw_panel() -> None:
    """Do the add-on's own work for one redraw of the main panel."""
    panel = BlankLayout()
    panel.layout = panel
    panels.main.PIVOT_ROTATE_PT_main.draw(panel, bpy.context)


def draw_preview() -> None:
    """Work out the lines for one redraw of the preview, in a view where a pixel is a hundredth of a unit."""
    overlay.strokes(bpy.context, lambda point: 0.01)


def redraw() -> Rows:
    """Time one redraw, which should cost no more for a large selection than for a small one."""
    yield "Cubes selected", "Pivot", "The panel", "The preview"
    for count in (1, 10_000):
        pivot_rotate.save_pivot(scatter(count, cubes=True), "Hinge", PIVOT, axis="Z")
        settings = bpy.context.scene.pivot_rotate
        settings.pivot_name = "Hinge"
        for pivot_type in ("CURSOR", "ORIGIN", "SAVED"):
            settings.pivot_type = pivot_type
            panel, preview = race(draw_panel, draw_preview, rounds=301)
            yield count, pivot_type.title(), panel, preview


TABLES = {
    table.__name__: table
    for table in (
        objects,
        loop,
        own_pivots,
        chain,
        keyed,
        vertices,
        rigify,
        copies,
        animation,
        bones,
        crowd,
        control,
        posing,
        automatic_refit,
        rolling,
        contact,
        drag,
        floor,
        hinge_slider,
        redraw,
        enabled,
    )
}


def cell(value: float | int | str) -> str:
    """Return a value as the table shows it. A time has about three digits."""
    if isinstance(value, str):
        return value
    if isinstance(value, int):
        return f"{value:,}"
    if value >= 100:
        return f"{value:,.0f} ms"
    if value >= 10:
        return f"{value:.1f} ms"
    return f"{value:.2f} ms"


def print_table(table: Rows) -> None:
    """Run one table, and print it as Markdown."""
    header, *rows = table
    print()
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(cell, row))} |")


def main(names: list[str]) -> None:
    """Print the tables with these names, or all of them."""
    unknown = [name for name in names if name not in TABLES]
    if unknown:
        sys.exit(f"There is no table {', '.join(unknown)}. Choose from {', '.join(TABLES)}")

    pivot_rotate.register()
    print(f"bpy {bpy.app.version_string}")
    for name in names or TABLES:
        print_table(TABLES[name]())


if __name__ == "__main__":
    main(sys.argv[1:])
