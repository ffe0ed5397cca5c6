"""Time the add-on beside its peers, and print Markdown tables. Usage: benchmark.py [names of tables, default all]"""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import cycle
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import bpy
import numpy as np

import pivot_rotate
from peers import PIVOT, add, assignment, built_in, new_scene, select, turn, update
from pivot_rotate import panels
from pivot_rotate.jobs import request
from pivot_rotate.viewport import overlay

ANGLE = 0.3
Work = Callable[[], Any]
Rows = Iterator[tuple[Any, ...]]

rotate = partial(pivot_rotate.rotate, pivot=PIVOT, angle=ANGLE)


def race(*works: Work, rounds: int = 9, before: Work = update) -> list[float]:
    """The median milliseconds of each, with the scene update. They take turns, so that they share any noise."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, found in zip(works, times):
            before()
            start = perf_counter()
            work()
            update()
            found.append(1000 * (perf_counter() - start))
    return [median(each) for each in times]


def peak(work: Work) -> str:
    tracemalloc.start()
    work()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{size / 1e6:.2f} MB"


def scatter(count: int, chain: bool = False, data: Any = None) -> list[Any]:
    """A new scene of selected empties, or of objects with the `data()`."""
    new_scene()
    random, shared = np.random.default_rng(1), data and data()
    objects = [
        add(f"{number:05}", shared, location=random.uniform(-9, 9, 3), rotation_euler=random.uniform(-3, 3, 3))
        for number in range(count)
    ]
    for parent, child in zip(objects, objects[1:] if chain else ()):
        child.parent = parent
    select(objects)
    return objects


def cube() -> Any:
    bpy.ops.mesh.primitive_cube_add()
    mesh = bpy.context.object.data
    bpy.data.objects.remove(bpy.context.object)
    return mesh


def objects() -> Rows:
    yield "Objects", "Selected", "As a list", "Built-in", "Ratios", "Assignment", "A call, in a loop", "Ratio", "Memory"
    for count in (1000, 10_000):
        found = scatter(count)
        loop = partial(lambda found: [rotate(obj) for obj in found], found)
        peers = partial(built_in, ANGLE), partial(assignment, found, ANGLE)
        ours, listed, theirs, line = race(rotate, partial(rotate, found), *peers)
        each = race(loop, rounds=3)[0] / count
        ratios = f"{ours / theirs:.2f}×, {listed / theirs:.2f}×"
        yield count, ours, listed, theirs, ratios, line, each, f"{each / theirs:.3f}×", peak(rotate)


def own_pivots() -> Rows:
    yield "10,000 cubes, each about its own", "One call", "Built-in, Individual Origins", "Ratio"
    pivot_rotate.save_pivot(scatter(10_000, data=cube), "Hinge", PIVOT, axis=(1, 2, 3))
    for pivot in ("ORIGIN", "BOUNDS", "Hinge"):
        ours, theirs = race(partial(rotate, pivot=pivot), partial(built_in, ANGLE, None))
        yield f'`"{pivot}"`', ours, theirs, f"{ours / theirs:.2f}×"


def chain() -> Rows:
    yield "Parent chain, all selected", "One call", "Built-in", "Memory"
    for count in (250, 500, 1000):
        scatter(count, chain=True)
        yield count, *race(rotate, partial(built_in, ANGLE)), peak(rotate)


def keyed() -> Rows:
    yield "Objects with keys", "One call", "Built-in", "Ratio"
    for count in (1000, 10_000):
        for obj in scatter(count):
            obj.keyframe_insert("scale")
        ours, theirs = race(rotate, partial(built_in, ANGLE), rounds=5)
        yield count, ours, theirs, f"{ours / theirs:.2f}×"


def vertices() -> Rows:
    yield "Selected vertices", "One call", "Built-in", "Ratio"
    new_scene()
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=499, y_subdivisions=499, enter_editmode=True)
    ours, theirs = race(rotate, partial(built_in, ANGLE))
    yield bpy.context.object.data.total_vert_sel, ours, theirs, f"{ours / theirs:.2f}×"


@cache
def human() -> tuple[Path, Any]:
    """A file with a generated Rigify human, and what keeps its folder."""
    folder = tempfile.TemporaryDirectory()
    command = [sys.executable, Path(__file__).with_name("rigify_human.py"), path := Path(folder.name, "human.blend")]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return path, folder


def rigify() -> Rows:
    yield "Rigify controls selected", "The operator", "Scene updates", "Built-in"
    bpy.ops.wm.open_mainfile(filepath=str(human()[0]))
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    work = partial(bpy.ops.pivot_rotate.rotate, pivot_point=PIVOT, angle=ANGLE)
    ours, theirs = race(work, partial(built_in, ANGLE), before=lambda: (bpy.ops.pose.transforms_clear(), update()))
    bpy.ops.pose.transforms_clear()
    update()
    updates = []
    bpy.app.handlers.depsgraph_update_post.append(lambda *_: updates.append(1))
    work()
    yield len(request.choose(None)[0]), ours, len(updates), theirs


def copies() -> Rows:
    yield "Copies of a cube", "One call", "Loop of `copy` and the assignment"

    def loop(count: int) -> None:
        original = bpy.context.object
        for number in range(count):
            bpy.context.scene.collection.objects.link(copy := original.copy())
            copy.matrix_world = turn(number / count) @ original.matrix_world

    for count in (1000, 4000, 16_000, 48_000):
        ours = partial(pivot_rotate.rotate_copies, pivot=PIVOT, count=count)
        yield count, *race(ours, partial(loop, count), rounds=3, before=partial(scatter, 1, data=cube))


def animation() -> Rows:
    yield "Objects with no keys", "Frames", "`animate`", "Loop of `frame_set` and `keyframe_insert`", "Speed-up"

    def loop(frames: int) -> None:
        starts = {obj: obj.matrix_world.copy() for obj in bpy.context.scene.objects}
        for frame in range(1, frames + 1):
            bpy.context.scene.frame_set(frame)
            matrix = turn(3 * (frame - 1) / (frames - 1))
            for obj, start in starts.items():
                obj.matrix_world = matrix @ start
                obj.keyframe_insert("location")
                obj.keyframe_insert("rotation_euler")

    for count, frames in ((100, 250), (400, 250), (100, 1000)):
        work = partial(pivot_rotate.animate, pivot=PIVOT, angle=3, frames=(1, frames))
        ours, theirs = race(work, partial(loop, frames), rounds=3, before=partial(scatter, count))
        yield count, frames, ours, theirs, f"{theirs / ours:.1f}×"


def crowd() -> Rows:
    yield "A keyed door, 100 frames", "`animate`", "One playthrough", "Ratio"

    def play() -> None:
        for frame in range(1, 101):
            bpy.context.scene.frame_set(frame)

    for count in (1, 10_000):
        found = scatter(count)
        for obj in found[::10]:
            for frame in (1, 100):
                obj.location.x += 1
                obj.keyframe_insert("location", frame=frame)
        (door := add("Door")).keyframe_insert("location", frame=1)
        ours, theirs = race(partial(pivot_rotate.animate, door, PIVOT, angle=1, frames=(1, 100)), play, rounds=3)
        yield f"among {count:,}", ours, theirs, f"{ours / theirs:.2f}×"


def foot() -> Rows:
    yield "A Rigify IK foot", "`animate`", "Loop of `frame_set` and `keyframe_insert`", "Ratio"

    def bone() -> Any:
        return bpy.data.objects["rig"].pose.bones["foot_ik.L"]

    def fresh() -> None:
        bpy.ops.wm.open_mainfile(filepath=str(human()[0]))
        bone().keyframe_insert("location", frame=1)
        update()

    def loop() -> None:
        start = bone().matrix.copy()
        for frame in range(1, 251):
            bpy.context.scene.frame_set(frame)
            bone().matrix = turn((frame - 1) / 249) @ start
            bone().keyframe_insert("location")
            bone().keyframe_insert("rotation_quaternion")

    ours, theirs = race(
        lambda: pivot_rotate.animate(bone(), PIVOT, angle=1, frames=(1, 250)), loop, rounds=3, before=fresh
    )
    yield "250 frames", ours, theirs, f"{ours / theirs:.2f}×"


def posing() -> Rows:
    yield "Pose keys on a door", "Rotate with auto-keying", "Ratio to the first", "The panel"
    first = None
    for count in (10, 100, 1000):
        (door,) = scatter(1)
        for number in range(count):
            rotate(door, angle=0.5 + 0.3 * np.sin(number))
            for name in ("location", "rotation_euler"):
                door.keyframe_insert(name, frame=1 + 12 * number)
        pivot_rotate.arc_between_keys(door, frames=(1, 1 + 12 * (count - 1)))
        bpy.context.scene.frame_set(1 + 12 * (count // 2))
        bpy.context.tool_settings.use_keyframe_insert_auto = True
        angles = cycle((0.2, -0.2))
        (ours,) = race(
            lambda angles=angles: bpy.ops.pivot_rotate.rotate(pivot_point=PIVOT, angle=next(angles)), rounds=15
        )
        yield count, ours, f"{ours / (first := first or ours):.2f}×", *race(draw_panel, rounds=51)


def drag() -> Rows:
    yield "Objects dragged", "One step", "Built-in", "Ratio"
    scatter(1000)
    asked, angles = request.for_turning(None, PIVOT).by_angle(0), iter(np.arange(0.1, 9, 0.1))
    start = asked.read_turn()
    with asked.open_targets(undoable=True) as targets:
        ours, theirs = race(lambda: targets.apply(start.by(next(angles))), partial(built_in, ANGLE), rounds=31)
    yield 1000, ours, theirs, f"{ours / theirs:.2f}×"


class Blank:
    """Stands in for a panel's layout, which only a window has. Like Blender, it polls each button's operator."""

    def __getattr__(self, name: str) -> Any:
        return lambda *arguments, **keywords: self

    def operator(self, name: str, **keywords: Any) -> "Blank":
        getattr(bpy.ops.pivot_rotate, name.partition(".")[2]).poll()
        return self


def draw_panel() -> None:
    panel = Blank()
    panel.layout = panel
    panels.main.PIVOT_ROTATE_PT_main.draw(panel, bpy.context)


def redraw() -> Rows:
    yield "Cubes selected", "Pivot", "The panel", "The preview"
    for count in (1, 10_000):
        pivot_rotate.save_pivot(scatter(count, data=cube), "Hinge", PIVOT, axis="Z")
        bpy.context.scene.pivot_rotate.pivot_name = "Hinge"
        for kind in ("CURSOR", "ORIGIN", "SAVED"):
            bpy.context.scene.pivot_rotate.pivot_type = kind
            times = race(draw_panel, partial(overlay.strokes, bpy.context, lambda _: 0.01), rounds=301)
            yield count, kind.title(), *times


TABLES = (objects, own_pivots, chain, keyed, vertices, rigify, copies, animation, crowd, foot, posing, drag, redraw)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f} ms"
    return f"{value:,}" if isinstance(value, int) else value


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {table.__name__ for table in TABLES}:
        sys.exit(f"There is no table {', '.join(unknown)}. Choose from {', '.join(each.__name__ for each in TABLES)}")
    pivot_rotate.register()
    print(f"bpy {bpy.app.version_string}")
    for table in TABLES:
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            head, *rows = table()
            print("", *(f"| {' | '.join(map(cell, row))} |" for row in (head, ["---"] * len(head), *rows)), sep="\n")
