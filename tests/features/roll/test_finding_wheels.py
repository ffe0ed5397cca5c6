"""The axle, the hub and the radius come from the shape, however that is built."""

from math import pi, radians

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from pivot_rotate import PivotWarning, animate, roll
from rebuilding import WAYS, joined, rebuilt
from support import configure, cube, halves, key, no_solid, play, refused, select, world
from wheels import RADIUS, UPRIGHT, Y, driving_car, empty, move, off_centre, spun, wheel

FRAMES = (1, 41)
TIMES = np.arange(1, 42)

ops = bpy.ops.pivot_rotate
pytestmark = pytest.mark.usefixtures("settings")


def by_button(*targets, **how):
    select(*targets)
    assert ops.roll(**how) == {"FINISHED"}


WAYS_TO_ASK = pytest.mark.parametrize(
    "ask",
    [
        by_button,
        lambda item: roll(item, frames=FRAMES),
        lambda item: roll(item, frames=FRAMES, axis="Y", space="GLOBAL"),
    ],
    ids=["button", "no axis", "named axis"],
)


def assert_rolls(parts, work, hub, axle=Y, radius=RADIUS, distance=7):
    """The car drives along X, and the parts turn as one wheel with this hub and axle in the world."""
    before = play(parts, [1])[0]
    travelled = play([bpy.data.objects["Car"]], TIMES)[:, 0, :3, 3]
    assert travelled[-1, 0] == pytest.approx(distance)
    work()
    motions = np.tile(np.eye(4), (len(TIMES), 1, 1))
    motions[:, :3, :3] = spun(axle, travelled[:, 0] / radius)
    motions[:, :3, 3] = travelled + hub - motions[:, :3, :3] @ hub
    errors = abs(play(parts, TIMES) - motions[:, None] @ before)
    assert errors[..., :3, :3].max() < 5e-4 * abs(before[:, :3, :3]).max()
    assert errors[..., :3, 3].max() < 5e-4 * max(radius, np.linalg.norm(before[:, :3, 3] - hub, axis=1).max())


@WAYS_TO_ASK
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("width", [0.2, RADIUS * 1.5, RADIUS * 3**0.5, 2])
def test_camber_that_is_applied_to_the_mesh_is_found(ask, mode, width):
    tyre = wheel(parent=driving_car(), width=width, rotation_euler=(pi / 2 + radians(8), 0, 0))
    bpy.ops.object.transform_apply(location=False)
    tyre.rotation_mode = mode
    axle = spun(np.eye(3)[0], radians(8)) @ Y
    assert_rolls([tyre], lambda: ask(tyre), (0, 0, RADIUS), axle)


def loose_vertex(tyre):
    tyre.data.vertices.add(1)
    tyre.data.vertices[-1].co = (1.2, 0.3, 0)


def pulled_vertex(tyre):
    tyre.data.vertices[0].co.y += 1.2


def valve(tyre):
    joined([tyre, cube(location=(0.1, 0.15, 0.5), scale=(0.02, 0.06, 0.02))], None)


@WAYS_TO_ASK
@pytest.mark.parametrize(("sides", "spoil"), [(7, None), (6, None), (7, loose_vertex), (32, pulled_vertex), (9, valve)])
def test_few_sides_or_a_stray_part_do_not_move_the_hub(ask, sides, spoil):
    tyre = wheel(parent=driving_car(), radius=0.33, sides=sides)
    if spoil:
        spoil(tyre)
    assert_rolls([tyre], lambda: ask(tyre), (0, 0, 0.33), radius=0.33)


def tyre_rim_and_nut(car):
    bpy.ops.mesh.primitive_torus_add(major_radius=0.3, minor_radius=0.1, location=(0, 0, RADIUS), rotation=UPRIGHT)
    tyre = configure(bpy.context.object, parent=car)
    rim = wheel("Rim", 0.22, sides=10, parent=car, location=(0, 0.02, RADIUS))
    return [tyre, rim, cube("Nut", parent=car, location=(0.1, 0.13, RADIUS), scale=(0.02,) * 3)]


@pytest.mark.parametrize("axis", [None, "Y"])
def test_a_tyre_its_rim_and_a_nut_are_one_wheel_and_the_far_wheel_is_another(axis):
    car = driving_car()
    parts = tyre_rim_and_nut(car)
    far = wheel("Far", 0.2, parent=car, location=(0, 1.5, RADIUS))
    how = {"axis": axis, "space": "GLOBAL"} if axis else {}
    assert_rolls(parts, lambda: roll([*parts[::-1], far], frames=FRAMES, **how), (0, 0, RADIUS))
    assert play([far], [41])[0, 0, :3, :3] == pytest.approx(spun(Y, 7 / 0.2) @ spun(np.eye(3)[0], pi / 2), abs=2e-4)


@pytest.mark.parametrize("seed", range(24))
def test_the_roll_stays_when_the_wheel_is_built_another_way(seed):
    rng = np.random.default_rng(seed)
    size = 1e-3 if seed % 2 else 1
    car = driving_car(7 * size)
    holder = empty("Holder", parent=car, location=rng.normal(size=3) * size * (seed % 3 == 0))
    parts = tyre_rim_and_nut(None)
    camber = Matrix.Rotation(rng.uniform(-0.2, 0.2), 4, "X")
    bpy.context.view_layer.update()
    for part in parts:
        place = Matrix.Scale(size, 4) @ camber @ part.matrix_world
        configure(part, parent=holder, matrix_world=place)
    parts = rebuilt(parts, rng, WAYS)
    no_solid(cube("Cutter", parent=holder), "cutter")
    holder.rotation_mode = "QUATERNION"
    hub, axle = (np.array(camber)[:3, :3] @ each for each in ((0, 0, RADIUS * size), Y))
    assert_rolls(parts, lambda: by_button(holder), hub, axle, RADIUS * size, 7 * size)


def test_an_empty_spins_about_the_bounds_of_the_wheel_that_it_carries():
    holder = empty("Holder")
    tyre = wheel(parent=empty("Between", parent=holder), location=(3, 1, RADIUS))
    animate(holder, "BOUNDS", axis="Y", angle=2 * pi, frames=(1, 25), repeat=True)
    assert np.ptp(play([tyre], halves(1, 40))[:, 0, :3, 3], axis=0).max() < 3e-3


def test_what_is_not_round_is_refused_by_the_button_and_warned_of_in_the_console():
    crate = cube("Crate", parent=driving_car(), rotation_mode="QUATERNION")
    select(crate)
    with refused('"Crate"', "not round", error=RuntimeError):
        ops.roll()
    with pytest.warns(PivotWarning, match="not round"):
        roll(crate, frames=FRAMES)
    assert_rolls([crate], lambda: by_button(crate, axis="Y", space="GLOBAL", radius=1), (3, 1, 2), radius=1)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"axis": (0.1, 0, 1)}, "axle 5.71° from the given one"),
        ({"pivot": (0.1, 0, RADIUS), "axis": "Z"}, "0.1 off its hub"),
    ],
)
def test_a_given_axle_or_pivot_that_misses_the_shape_is_obeyed_and_warned_of(how, words):
    tyre = wheel(parent=driving_car())
    with pytest.warns(PivotWarning, match=words):
        roll(tyre, frames=FRAMES, **how)


def test_with_no_axis_a_cylinder_that_goes_sideways_is_a_ball():
    barrel = move(wheel(rotation_mode="QUATERNION"), {1: (0, 0, 1), 21: (3, 0, 1), 41: (3, 2, 1)})
    start = world(barrel)[:3, :3]
    with pytest.warns(PivotWarning, match="rolls as a ball"):
        roll(barrel, frames=FRAMES, radius=1)
    assert play([barrel], [41])[0, 0, :3, :3] == pytest.approx(spun(-np.eye(3)[0], 2) @ spun(Y, 3) @ start, abs=2e-4)


def test_a_tapered_wheel_that_is_rolled_as_a_ball_turns_about_its_middle():
    bpy.ops.mesh.primitive_cone_add(radius1=0.4, radius2=0.3, depth=0.5, rotation=UPRIGHT)
    tub = configure(bpy.context.object, parent=driving_car(), rotation_mode="QUATERNION")
    assert_rolls([tub], lambda: by_button(tub, use_hinge=False), (0, 0, 0), radius=np.hypot(0.4, 0.25))


@pytest.mark.parametrize(("kind", "how"), [("uv", {"segments": 8, "ring_count": 4}), ("ico", {"subdivisions": 1})])
def test_a_coarse_sphere_is_a_ball(kind, how):
    getattr(bpy.ops.mesh, f"primitive_{kind}_sphere_add")(radius=RADIUS, **how)
    ball = configure(bpy.context.object, parent=driving_car(), rotation_mode="QUATERNION")
    assert_rolls([ball], lambda: by_button(ball), (0, 0, 0))


def test_an_origin_off_the_hub_is_told_of():
    with pytest.warns(PivotWarning, match="0.3 from its hub.*export will bob.*Origin to Pivot"):
        roll(off_centre(wheel(parent=driving_car())), frames=FRAMES)


def test_a_bottle_that_falls_first_is_told_the_frame_to_start_from():
    bottle = wheel("Bottle", 0.1, width=0.6)
    key(bottle, 1, location=(0, 0, 0.3), rotation_euler=(0, 0, 0))
    key(bottle, 12, location=(0, -0.4, 0.1), rotation_euler=UPRIGHT)
    key(bottle, 41, location=(2, -0.4, 0.1))
    select(bottle)
    with refused("Start the roll at frame 12", error=RuntimeError):
        ops.roll()
    by_button(bottle, frames=(12, 41))
    assert play([bottle], [41])[0, 0, :3, :3] == pytest.approx(spun(Y, 20) @ spun(np.eye(3)[0], pi / 2), abs=2e-4)


def test_the_radius_that_was_found_stands_for_each_wheels_own():
    car = driving_car()
    small, large = wheel(radius=0.25, parent=car), wheel(radius=0.5, parent=car, location=(2, 0, 0.5))
    found = {"use_hinge": True, "axis": "Z", "found_axle": "LOCAL Z", "found_radius": 0.25}
    assert_rolls([large], lambda: by_button(small, large, radius=0.25, **found), (2, 0, 0.5), radius=0.5)
    assert_rolls([large], lambda: by_button(small, large, radius=0.3, **found), (2, 0, 0.5), radius=0.3)


def test_an_egg_is_not_quite_a_ball_and_rolls_on_its_girth_about_a_given_axis():
    car = driving_car()
    bpy.ops.mesh.primitive_uv_sphere_add(radius=RADIUS, location=(0, 0, RADIUS), rotation=UPRIGHT)
    egg = configure(bpy.context.object, parent=car, scale=(1, 1, 1.15))
    assert_rolls([egg], lambda: roll(egg, frames=FRAMES, axis="Y", space="GLOBAL"), (0, 0, RADIUS))
    with pytest.warns(PivotWarning, match="not quite a ball"):
        roll(egg, frames=FRAMES)
