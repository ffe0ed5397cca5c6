"""Parts that rest on something or are sunk into it, however they are meshed."""

from math import asin, atan2, hypot, pi, radians, tau

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from mathutils.bvhtree import BVHTree

from hinged import import_model
from pivot_rotate import PivotError, find_contact, rotate
from rebuilding import rebuilt
from support import add, box, configure, moved, select, turn, world

pytestmark = pytest.mark.filterwarnings("error::pivot_rotate.PivotWarning")

ORIGIN = (0, 0, 0)
CHEST_HINGE = (0, 0.5648832, 0.5)
CHEST_OPENS = radians(185.738)


def cylinder(**how):
    bpy.ops.mesh.primitive_cylinder_add(**how)
    return bpy.context.object


def lever_on_a_pin():
    """Like each case, this returns what turns, what is in the way, the pivot, the axis and the angle."""
    lever = box("Lever", (-0.1, -0.05, 0.01), (1, 0.05, 0.06))
    plate = box("Plate", (-2, -2, -0.1), (2, 2, 0))
    pin = cylinder(vertices=8, radius=0.03, depth=0.2, location=(0, 0, 0.05))
    stop = box("Stop", (-0.2, 0.7, -0.01), (-0.05, 0.8, 0.1))
    return [lever], [plate, pin, stop], ORIGIN, "Z", pi / 2


def united(first, *others, operation="UNION"):
    for other in others:
        configure(first.modifiers.new("Boolean", "BOOLEAN"), operation=operation, object=other)
    select(first)
    bpy.ops.object.convert(target="MESH")
    bpy.data.batch_remove(others)
    return first


def lever_on_a_casting():
    lever, still, *rest = lever_on_a_pin()
    return lever, [united(*still)], *rest


def block_that_hangs_over_the_tables_edge():
    block = united(box("Block", (0, 0, 0.999), (0.3, 0.2, 1.3)), box("Hook", (-0.1, 0, 0.9), (0.02, 0.2, 1.2)))
    table = united(box("Table", (0.05, -1, 0.95), (2, 1, 1)), box("Wall", (0.45, -1, 0.99), (0.5, 1, 2)))
    return [block], [table], (0.3, 0, 1), "Y", asin(0.15 / 0.3)


def lid_with_a_lip():
    lid = united(box("Lid", (0, 0, 0.398), (1, 0.6, 0.45)), box("Lip", (0.04, 0.06, 0.38), (0.96, 0.5, 0.41)))
    hollow = box("Hollow", (0.03, 0.03, 0.03), (0.97, 0.57, 1))
    body = united(box("Box", (0, 0, -0.01), (1, 0.6, 0.4)), hollow, operation="DIFFERENCE")
    body = united(body, box("Floor", (-3, -3, -0.1), (3, 3, 0)), box("Wall", (-2, 0.8, -0.01), (2, 0.9, 2)))
    return [lid], [body], (0, 0.6, 0.4), "-X", pi / 2 + asin(0.2 / hypot(0.6, 0.05)) - atan2(0.05, 0.6)


def cube_in_the_middle_of_a_room():
    return [box("Cube", (-1, -1, 0), (1, 1, 2))], [box("Room", (-5, -5, 0), (5, 5, 6))], (1, 0, 0), "Y", pi / 2


def door_in_a_room(top=2):
    return (
        [box("Door", (0, -0.05, -0.001), (1, 0, top))],
        [box("Room", (-5, -5, 0), (5, 0.6, 3))],
        ORIGIN,
        "Z",
        asin(0.6),
    )


def door_in_floor_and_ceiling():
    return door_in_a_room(top=3.001)


def sunk_door_that_is_shut_on_its_wall():
    door, room, _, axis, _ = door_in_a_room()
    door[0].location.y += 0.6
    return door, room, (0, 0.6, 0), axis, 0


def bevelled_lid_that_is_shut():
    parts = box("Lid", (0, 0, 0.3995), (1, 0.6, 0.45)), box("Box", (0, 0, 0), (1, 0.6, 0.4))
    for part in parts:
        select(part)
        bpy.ops.object.transform_apply()
        configure(part.modifiers.new("Bevel", "BEVEL"), width=0.01)
        bpy.ops.object.convert(target="MESH")
    return [parts[0]], [parts[1]], (0, 0.6, 0.4), "X", 0


def door_on_tiles():
    tiles = [box("Tile", (x, y, -0.1), (x + 0.4, y + 0.4, 0)) for x in (-0.1, 0.3, 0.7) for y in (-0.1, 0.3)]
    wall = box("Wall", (-2, 0.6, 0.01), (2, 0.7, 3))
    return [box("Door", (0, -0.05, -0.001), (1, 0, 2))], [*tiles, wall], ORIGIN, "Z", asin(0.6)


def door_on_bevelled_tiles():
    door, (*tiles, wall), *rest = door_on_tiles()
    for tile in tiles:
        select(tile)
        bpy.ops.object.transform_apply()
        configure(tile.modifiers.new("Bevel", "BEVEL"), width=0.003)
        bpy.ops.object.convert(target="MESH")
    return door, [*tiles, wall], *rest


def door_on_a_tile_that_becomes_a_ramp():
    """The ramp rises from the floor's level at y = 0.7."""
    ramp = box("Ramp", (-3, 0.7, -0.1), (3, 3, 0))
    select(ramp)
    bpy.ops.object.transform_apply()
    for vertex in ramp.data.vertices:
        vertex.co.z += 0.4 * (vertex.co.y > 1 and vertex.co.z > -0.05)
    tiles = [box("Tile", (-3, -3, -0.2), (3, 0.3, 0)), united(ramp, box("Tile", (-3, 0.3, -0.1), (3, 0.7, 0)))]
    return [box("Door", (0, -0.05, -0.005), (1, 0, 2))], tiles, ORIGIN, "Z", asin(0.7)


def crate_that_barely_reaches_the_next_tile():
    tiles = [box("Tile", (-2, -2, -0.1), (2, 0.19, 0)), box("Tile", (-2, 0.196, -0.1), (2, 2, 0))]
    wall = box("Wall", (-2, 0.8, 0.01), (2, 0.9, 3))
    crate = box("Crate", (0.6, -0.2, -0.01), (1, 0.2, 0.4))
    return [crate], [*tiles, wall], ORIGIN, "Z", asin(0.8 / hypot(1, 0.2)) - atan2(0.2, 1)


def gate_in_its_round_post():
    still = [cylinder(vertices=16, radius=0.1, depth=2), box("Wall", (-2, 0.6, -1), (2, 0.7, 1))]
    return [box("Gate", (0.09, -0.04, -0.5), (1, 0, 0.5))], still, ORIGIN, "Z", asin(0.6)


def gate_on_a_post_that_is_one_piece_with_the_ground():
    gate, still, *rest = gate_in_its_round_post()
    return gate, [united(*still, box("Ground", (-3, -3, -1.2), (3, 3, -0.9)))], *rest


def cart_near_the_rim_of_a_round_platform():
    platform = cylinder(vertices=64, radius=10, depth=0.2, location=(0, 0, -0.1))
    platform = united(platform, box("Wall", (-0.5, 8, -0.05), (0, 9.9, 1)))
    return [box("Cart", (9.3, -0.5, -0.01), (9.8, 0, 0.5))], [platform], ORIGIN, "Z", pi / 2


def arm_in_the_top_of_its_post():
    still = [box("Post", (-0.05, -0.05, -1), (0.05, 0.05, 0.02)), box("Wall", (-2, 0.6, -1), (2, 0.7, 1))]
    return [box("Arm", (-0.2, -0.04, 0), (1, 0, 0.1))], still, ORIGIN, "Z", asin(0.6)


def gate_that_is_deep_in_water():
    bpy.ops.mesh.primitive_plane_add(size=9)
    still = [bpy.context.object, box("Boat", (-2, 0.6, 0), (2, 0.7, 0.5))]
    return [box("Gate", (0, -0.05, -2), (1, 0, 1))], still, ORIGIN, "Z", asin(0.6)


def sunk_pyramid_by_a_wall():
    """A corner of its foot, which is 0.3 from its middle on the floor, meets the wall's lower edge first."""
    bpy.ops.mesh.primitive_cone_add(vertices=4, radius1=0.303, depth=1.01, location=(0, -2, 0.495))
    pyramid = bpy.context.object
    still = [box("Floor", (-9, -9, -0.1), (9, 9, 0)), box("Wall", (0.5, -9, 0), (0.75, 9, 3))]
    return [pyramid], still, ORIGIN, "Z", asin(0.5 / hypot(0.3, 2)) - atan2(0.3, 2)


def lid_on_a_jar():
    jar = cylinder(vertices=256, depth=2, location=(0, 0, -1))
    return [cylinder(vertices=256, depth=0.2, location=(0, 0, 0.1))], [jar], (-1, 0, 0), "-Y", pi


def chest():
    import_model("chest.glb")
    lid = bpy.data.objects["chest_lid"]
    place = Matrix(world(lid).tolist())
    lid.parent, lid.matrix_world = None, place
    return [lid], [bpy.data.objects["chest"]], CHEST_HINGE, "-X", CHEST_OPENS


def shut_chest():
    lid, body, pivot, *_ = chest()
    return lid, body, pivot, "X", 0


CASES = [
    lever_on_a_pin,
    lever_on_a_casting,
    block_that_hangs_over_the_tables_edge,
    lid_with_a_lip,
    cube_in_the_middle_of_a_room,
    door_in_a_room,
    door_in_floor_and_ceiling,
    sunk_door_that_is_shut_on_its_wall,
    bevelled_lid_that_is_shut,
    door_on_tiles,
    door_on_bevelled_tiles,
    door_on_a_tile_that_becomes_a_ramp,
    crate_that_barely_reaches_the_next_tile,
    gate_in_its_round_post,
    cart_near_the_rim_of_a_round_platform,
    gate_on_a_post_that_is_one_piece_with_the_ground,
    arm_in_the_top_of_its_post,
    gate_that_is_deep_in_water,
    sunk_pyramid_by_a_wall,
    lid_on_a_jar,
    chest,
    shut_chest,
]


@pytest.mark.parametrize("case", CASES)
def test_the_angle_is_that_of_the_shapes(case):
    moving, _, pivot, axis, angle = case()
    assert find_contact(moving, pivot, axis=axis) == pytest.approx(angle, abs=3e-5)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("case", CASES)
def test_the_angle_stays_when_the_model_is_built_another_way(case, seed):
    rng = np.random.default_rng([seed, CASES.index(case)])
    moving, still, pivot, axis, angle = case()
    hinge = add("Hinge", location=ORIGIN, rotation_euler=ORIGIN)
    moving[0].parent = hinge
    rebuilt(moving, rng)
    rebuilt(still, rng)

    size = 1e-3 if seed % 2 else 1
    roots = [obj for obj in bpy.data.objects if obj.parent is None]
    everything = add("Set", location=ORIGIN, rotation_euler=ORIGIN, scale=(size, size, size))
    for obj in roots:
        obj.parent = everything
    assert find_contact(hinge, np.multiply(pivot, size), axis=axis) == pytest.approx(angle, abs=1e-4)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("change", ["flip_normals", "subdivide"])
def test_flipped_normals_and_more_faces_change_nothing(case, change):
    moving, still, pivot, axis, angle = case()
    select(*moving, *still)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide(number_cuts=2) if change == "subdivide" else bpy.ops.mesh.flip_normals()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert find_contact(moving, pivot, axis=axis) == pytest.approx(angle, abs=1e-4)


def both_ways(target, pivot, axis):
    angles = []
    for whole_turn in (tau, -tau):
        try:
            angles.append(find_contact(target, pivot, axis=axis, angle=whole_turn))
        except PivotError:
            angles.append(whole_turn)
    return angles


@pytest.mark.parametrize("seed", [*range(40), 58, 80, 172])
def test_a_part_in_the_corner_of_a_room_stops_as_it_does_between_separate_walls(seed):
    rng = np.random.default_rng(seed)
    low = rng.choice([-0.02, -0.001, 0, 0.05], 3)
    high = rng.uniform(0.4, 1.5, 3)
    part = box("Part", low, high, cuts=seed % 2)
    pivot = np.where(rng.integers(2, size=3), low, high)
    axis = str(rng.choice(list("XYZ")))

    room = box("Room", (0, 0, 0), (6, 6, 6))
    in_one_room = both_ways(part, pivot, axis)
    bpy.data.objects.remove(room)
    for side in np.eye(3):
        box("Wall", np.where(side, -5, -6 - side @ (1, 2, 3)), np.where(side, 0, 6))
    assert in_one_room == pytest.approx(both_ways(part, pivot, axis), abs=1e-3), (low, high, pivot, axis)


def crossing_faces(lid, body, angle):
    """How many pairs of faces cross by Blender's own test."""
    trees = []
    for obj, motion in ((lid, turn(CHEST_HINGE, (-1, 0, 0), angle)), (body, np.eye(4))):
        points = moved(motion @ world(obj), [vertex.co for vertex in obj.data.vertices])
        faces = [each.vertices[:] for each in obj.data.loop_triangles]
        trees.append(BVHTree.FromPolygons(points.tolist(), faces))
    return len(trees[0].overlap(trees[1]))


def test_the_chest_opens_until_it_touches_and_shuts_until_it_does():
    (lid,), (body,), pivot, axis, _ = chest()
    opened = find_contact(lid, pivot, axis=axis)
    assert crossing_faces(lid, body, opened + 1e-3) > crossing_faces(lid, body, opened - 1e-3)
    rotate(lid, pivot, axis=axis, angle=opened)
    assert find_contact(lid, pivot, axis=axis) == 0

    shut = find_contact(lid, pivot, axis=axis, angle=-2 * pi)
    assert radians(5) < opened + shut < radians(6)  # where its rim meets the chest, which it was modelled sunk into


@pytest.mark.parametrize("degrees", [60, 75, 90, 110])
def test_a_sunk_lid_that_overhangs_shuts_on_the_front_edge_of_its_box(degrees):
    box("Box", (0, 0, 0), (1, 0.6, 0.5))
    lid = box("Lid", (-0.01, -0.01, 0.499), (1.01, 0.6, 0.6))
    hinge = (0, 0.6, 0.499)
    rotate(lid, hinge, axis="X", angle=-radians(degrees))
    assert find_contact(lid, hinge, axis="X") == pytest.approx(radians(degrees) - atan2(0.001, 0.6), abs=1e-4)


def test_a_sunk_door_passes_the_bevel_of_a_tile_that_is_one_piece_with_a_wall():
    door = box("Door", (0, -0.05, -0.002), (1, 0, 2))
    box("Tile", (-3, -3, -0.1), (3, 0.3, 0))
    tile = united(box("Tile", (-3, 0.3, -0.1), (3, 3, 0)), box("Wall", (-2, 0.8, -0.05), (2, 0.9, 3)))
    bpy.ops.object.transform_apply()
    configure(tile.modifiers.new("Bevel", "BEVEL"), width=0.01)
    assert find_contact(door, ORIGIN, axis="Z") > asin(0.78)


@pytest.mark.parametrize("cuts", [0, 5])
def test_a_sunk_door_stops_at_a_ramp_that_rises_out_of_its_floor(cuts):
    door = box("Door", (0, -0.05, -0.02), (1, 0, 2))
    box("Floor", (-5, -5, -0.5), (5, 5, 0))
    slope = radians(20)
    ramp = box("Ramp", (-2, -0.5, -0.2), (2, 1, 0), cuts=cuts)
    ramp.matrix_world = Matrix.Translation((0, 0.7, 0)) @ Matrix.Rotation(slope, 4, "X") @ Matrix(world(ramp).tolist())
    assert find_contact(door, ORIGIN, axis="Z") == pytest.approx(asin(0.7), abs=1e-4)


@pytest.mark.parametrize("sunk", [0.005, 0.05, 0.1])
def test_a_sunk_door_stops_at_a_low_dome_where_one_that_rests_on_the_floor_does(sunk):
    box("Floor", (-5, -5, -0.5), (5, 5, 0))
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.5, location=(-0.3, 1, -0.05), scale=(1, 1, 0.3))
    resting = box("Door", (0, -0.05, 0), (1.5, 0, 2))
    wanted = find_contact(resting, ORIGIN)
    resting.location.z -= sunk
    assert find_contact(resting, ORIGIN) == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_a_sunk_door_opens_and_shuts_from_anywhere_on_a_tiled_floor(seed):
    rng = np.random.default_rng(seed)
    size = 0.3
    corner = rng.uniform(-0.6, -0.3, 2)
    tile = box("Floor", (*corner, -0.05), (*(corner + size - rng.choice([0, 0.005])), 0))
    select(tile)
    bpy.ops.object.transform_apply()
    configure(tile.modifiers.new("Bevel", "BEVEL"), width=0.003)
    for offset in size * np.eye(3)[:2]:
        row = tile.modifiers.new("Row", "ARRAY")
        configure(row, count=6, use_relative_offset=False, use_constant_offset=True, constant_offset_displace=offset)
    box("Wall", (-0.2, 0.5, 0), (0, 1.4, 2)), box("Stop", (0.8, -0.1, 0), (1, -0.04, 2))
    door = box("Door", (0, -0.04, -rng.choice([0.005, 0.02])), (0.9, 0, 2))
    opened = 0.0
    for angle in rng.uniform(0.1, 1.5, 5):
        rotate(door, ORIGIN, axis="Z", angle=angle - opened)
        opened = angle
        assert both_ways(door, ORIGIN, "Z") == pytest.approx([pi / 2 - opened, -opened], abs=1e-4)


@pytest.mark.parametrize("nearest", [0.2, 0.97])
def test_a_thin_plank_slides_over_flat_tiles(nearest):
    box("Wall", (-2, 0.6, 0), (2, 0.7, 1))
    for y in (-1.9, 2.11):
        bpy.ops.mesh.primitive_plane_add(size=4, location=(0, y, 0))
    plank = box("Plank", (nearest, -0.1, -0.01), (1, 0, 0.02))
    assert find_contact(plank, ORIGIN) == pytest.approx(asin(0.6), abs=1e-4)
