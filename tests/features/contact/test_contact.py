"""Contacts, compared with closed forms, and with Blender's own overlap test."""

from math import asin, atan2, cos, hypot, pi, radians, sin, sqrt

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from mathutils.bvhtree import BVHTree
from scipy.spatial.transform import Rotation

import pivot_rotate
from pivot_rotate import find_contact
from pivot_rotate.features.contact import first_hit, search
from pivot_rotate.jobs import contact, request
from pivot_rotate.targets.outcome import JobOptions
from support import (
    HIDINGS,
    NO_SOLIDS,
    add,
    box,
    configure,
    constrain,
    hide,
    moved,
    no_solid,
    refused,
    select,
    state,
    turn,
    world,
)

pytestmark = pytest.mark.filterwarnings("error::pivot_rotate.PivotWarning")

ORIGIN = (0, 0, 0)
LEANING = asin(1 / 3)


def sheet(name, *corners):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(corners, [], [range(len(corners))])
    return add(name, mesh, location=ORIGIN, rotation_euler=ORIGIN)


def floor(height=0):
    return sheet("Floor", (-9, -9, height), (9, -9, height), (9, 9, height), (-9, 9, height))


def ladder(**values):
    """It is 3 long, and tips about Y over the front edge of its foot, which is at the origin."""
    return box("Ladder", (-0.1, -0.25, 0), (0, 0.25, 3), **values)


def wall(**values):
    return box("Wall", (1, -2, 0), (1.2, 2, 4), **values)


def close_to(angle):
    return pytest.approx(angle, abs=2e-5)


def put_all_in_a_parent(**values):
    """Return the parent's matrix."""
    objects = list(bpy.data.objects)
    parent = add("Set", **values)
    for obj in objects:
        obj.parent = parent
    return world(parent)


SETTINGS = {
    "as it is": {"location": ORIGIN, "rotation_euler": ORIGIN},
    "scaled and turned": {"rotation_euler": (0.4, -0.7, 2), "scale": (2.5, 2.5, 2.5)},
    "mirrored": {"scale": (1, -1, 1)},
    "tiny": {"location": ORIGIN, "scale": (0.01, 0.01, 0.01)},
    "far away": {"location": (30, -20, 5)},
}


def contact_within(setting, target, pivot, axis, **how):
    matrix = put_all_in_a_parent(**SETTINGS[setting])
    world_axis = matrix[:3, :3] @ axis * np.sign(np.linalg.det(matrix))
    return find_contact(target, moved(matrix, pivot)[0], axis=world_axis, **how)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("cuts", [0, 3])
def test_a_ladder_three_long_and_one_from_a_wall_stops_at_the_arcsine_of_a_third(setting, cuts):
    floor(), wall(cuts=cuts)
    assert contact_within(setting, ladder(cuts=cuts), ORIGIN, (0, 1, 0)) == close_to(LEANING)


def test_nothing_is_changed_and_the_defaults_are_the_selection_and_the_cursor():
    floor(), wall(), select(ladder())
    before = state()
    assert find_contact(axis="Y") == close_to(LEANING)
    assert find_contact(axis="-Y", angle=-1) == close_to(-LEANING)
    assert state() == before


@pytest.mark.parametrize("setting", SETTINGS)
def test_pressing_into_the_floor_is_a_contact_at_once(setting):
    floor(), wall()
    assert contact_within(setting, ladder(), ORIGIN, (0, -1, 0)) == 0


def test_what_was_turned_to_its_contact_can_go_no_further_and_can_go_back():
    floor(), wall()
    target = ladder()
    pivot_rotate.rotate(target, ORIGIN, axis="Y", angle=find_contact(target, ORIGIN, axis="Y"))
    assert find_contact(target, ORIGIN, axis="Y") == 0
    assert find_contact(target, ORIGIN, axis="Y", angle=-pi) == close_to(-LEANING)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("cuts", [0, 2])
def test_a_thick_lid_closes_flush_on_a_box_of_its_own_size(setting, cuts):
    box("Box", (0, -1, -1), (2, 1, 0), cuts)
    lid = box("Lid", (0, -1, 0), (2, 1, 0.5), cuts)
    pivot_rotate.rotate(lid, ORIGIN, axis="Y", angle=radians(-136))
    assert contact_within(setting, lid, ORIGIN, (0, 1, 0)) == close_to(radians(136))


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("cuts", [0, 2])
@pytest.mark.parametrize("hinge", [ORIGIN, (0, 0, 0.5), (-1, 0, 0.5), (-1, 0, -0.5)])
def test_a_shut_lid_opens_until_it_meets_something_else(setting, cuts, hinge):
    box("Box", (0, -1, -1), (2, 1, 0), cuts)
    lid = box("Lid", (0, -1, 0), (2, 1, 0.5), cuts)
    box("Shelf", (-9, -2, 1.5), (9, 2, 1.6))
    arm, rise = 2 - hinge[0], 0.5 - hinge[2]
    expected = asin((1.5 - hinge[2]) / hypot(arm, rise)) - atan2(rise, arm)
    assert contact_within(setting, lid, hinge, (0, -1, 0)) == close_to(expected)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("sunk", [0, 0.01])
def test_a_door_slides_over_the_floor_and_under_the_ceiling_to_its_stop(setting, sunk):
    box("Floor", (-3, -3, -1), (3, 3, sunk), cuts=4)
    box("Ceiling", (-3, -3, 2), (3, 3, 3), cuts=2)
    box("Stop", (-0.1, 0.7, 0), (0, 0.8, 0.05))
    door = box("Door", (0, -0.05, 0), (1, 0, 2))
    assert contact_within(setting, door, ORIGIN, (0, 0, 1)) == close_to(pi / 2)


def test_a_door_slides_onto_the_next_tile():
    box("Tile", (-2, -2, -1), (2, 0.3, 0)), box("Tile", (-2, 0.3, -1), (2, 2, 0))
    door = box("Door", (0, -0.05, 0), (1, 0, 2))
    with refused("Nothing is in the way within a whole turn"):
        find_contact(door, ORIGIN)


@pytest.mark.parametrize("radius", [0.01, 0.08])
def test_a_door_turns_on_a_post_that_it_is_sunk_into(radius):
    bpy.ops.mesh.primitive_cylinder_add(vertices=12, radius=radius, depth=3, location=(0, 0, 1))
    box("Stop", (-0.2, 0.7, 0), (-0.025, 0.8, 1))
    door = box("Door", (0, -0.025, 0), (1, 0.025, 2))
    assert find_contact(door, ORIGIN) == close_to(pi / 2)


@pytest.mark.parametrize("ground", [floor, lambda height: box("Floor", (-9, -9, -1), (9, 9, height), cuts=3)])
def test_what_is_sunk_into_the_floor_stops_where_it_would_go_deeper(ground):
    ground(0.005)
    target = ladder()
    assert find_contact(target, ORIGIN, axis="Y") == close_to(pi / 2)
    assert find_contact(target, ORIGIN, axis="-Y") == 0
    wall()
    assert find_contact(target, ORIGIN, axis="Y") == close_to(LEANING)


@pytest.mark.parametrize("sunk", [0, 0.003])
def test_a_shut_lid_cannot_be_pressed_into_its_box_and_opens_freely(sunk):
    box("Box", (0, -1, -1), (2, 1, sunk))
    lid = box("Lid", (0, -1, 0), (2, 1, 0.5))
    assert find_contact(lid, ORIGIN, axis="Y") == 0
    assert find_contact(lid, ORIGIN, axis="-Y") == close_to(pi)


def test_a_ball_slides_over_the_floor_and_cannot_be_pressed_into_it():
    floor()
    bpy.ops.mesh.primitive_uv_sphere_add(location=(2, 0, 1))
    assert find_contact(pivot=ORIGIN, axis="Y") == 0
    with refused("Nothing is in the way"):
        find_contact(pivot=ORIGIN, axis="Z")


@pytest.mark.parametrize("sunk", [0, 0.002])
def test_a_sheet_or_a_ladder_in_a_room_of_one_mesh_stops_at_its_wall(sunk):
    room = box("Room", (-4, -4, sunk), (1, 4, 5))
    poster = sheet("Poster", (0, 1, 0), (0, 2, 0), (0, 2, 3), (0, 1, 3))
    for target in (poster, ladder()):
        assert find_contact(target, ORIGIN, axis="Y", against=room) == close_to(LEANING)


def boxes_overlap(one, other, angles):
    """Whether two upright boxes share some volume, with the first turned about Z by each angle."""
    overlaps = np.full(len(angles), min(one[1][2], other[1][2]) > max(one[0][2], other[0][2]))
    for (low, high), fixed, sign in ((one, other, 1), (other, one, -1)):
        corners = np.array([complex(x, y) for x in (low[0], high[0]) for y in (low[1], high[1])])
        corners = np.exp(1j * sign * angles)[:, None] * corners
        for axis, places in enumerate((corners.real, corners.imag)):
            overlaps &= (places.max(1) > fixed[0][axis] + 1e-9) & (places.min(1) < fixed[1][axis] - 1e-9)
    return overlaps


@pytest.mark.parametrize("setting", SETTINGS)
def test_boxes_on_a_grid_whose_faces_edges_and_corners_meet_exactly(setting):
    random = np.random.default_rng(len(setting))
    angles = np.linspace(0, 2 * pi, 10_001)
    checked = 0
    while checked < 25:
        lows = random.integers((-2, -2, -1), (2, 2, 1), (3, 3))
        first, *others = extents = list(zip(lows, lows + random.integers(1, 3, (3, 3))))
        overlaps = np.any([boxes_overlap(first, other, angles) for other in others], 0)
        if overlaps[0]:
            continue
        checked += 1
        bpy.data.batch_remove(list(bpy.data.objects))
        target, *_ = [box("Box", *extent, cuts=checked % 2) for extent in extents]
        if overlaps.any():
            expected = angles[overlaps.argmax()]
            assert contact_within(setting, target, ORIGIN, (0, 0, 1)) == pytest.approx(expected, abs=2e-3), extents
        else:
            with pytest.raises(pivot_rotate.PivotError, match="Nothing is in the way"):
                contact_within(setting, target, ORIGIN, (0, 0, 1))


def test_a_sheet_lifts_off_the_floor_and_lands_on_it_again():
    floor()
    card = sheet("Card", (0, -1, 0), (2, -1, 0), (2, 1, 0), (0, 1, 0))
    assert find_contact(card, ORIGIN, axis="-Y") == close_to(pi)
    assert find_contact(card, ORIGIN, axis="Y") == 0


def test_a_sheet_does_not_pass_through_a_speck_or_a_wire():
    blade = sheet("Blade", (0, 0, -1), (50, 0, -1), (50, 0, 1), (0, 0, 1))
    x, y = 40 * cos(2), 40 * sin(2)
    sheet("Speck", (x, y, 0), (x, y, 0.01), (x * 1.0002, y * 1.0002, 0))
    assert find_contact(blade, ORIGIN) == close_to(2)
    sheet("Wire", (10, 10, -5), (10.001, 10.001, -5), (10, 10, 5))
    assert find_contact(blade, ORIGIN) == close_to(pi / 4)


def test_a_target_of_edges_alone_touches_too():
    floor(), wall()
    line = bpy.data.meshes.new("Line")
    line.from_pydata([ORIGIN, (0, 0, 3)], [(0, 1)], [])
    assert find_contact(add("Pole", line, location=ORIGIN, rotation_euler=ORIGIN), ORIGIN, axis="Y") == close_to(
        LEANING
    )


def tree_of(obj, motion):
    points = moved(motion @ world(obj), [vertex.co for vertex in obj.data.vertices])
    return BVHTree.FromPolygons(points.tolist(), [each.vertices[:] for each in obj.data.loop_triangles])


@pytest.mark.parametrize("seed", range(12))
def test_random_shapes_are_apart_until_the_contact_and_overlap_after_it(seed):
    random = np.random.default_rng(seed)
    shapes = []
    for bearing in (0, random.uniform(1.5, 4.7)):
        getattr(bpy.ops.mesh, f"primitive_{random.choice(['monkey', 'torus', 'cone', 'cube'])}_add")()
        place = Rotation.from_euler("z", bearing).apply(random.normal((4, 0, 0), 0.15))
        turned = random.uniform(-3, 3, 3)
        shapes.append(
            configure(bpy.context.object, location=place, rotation_euler=turned, scale=random.uniform(0.6, 1.1, 3))
        )
    angle = find_contact(shapes[0], ORIGIN, angle=7 * (-1) ** seed)

    still = tree_of(shapes[1], np.eye(4))
    step = np.sign(angle) * 1e-4
    for earlier in np.linspace(0, angle - step, 25):
        assert not still.overlap(tree_of(shapes[0], turn(ORIGIN, (0, 0, 1), earlier)))
    assert still.overlap(tree_of(shapes[0], turn(ORIGIN, (0, 0, 1), angle + step)))


@pytest.mark.parametrize("seed", [4, 6, 34, 56, 122, 140, 151, 300, 348])
def test_large_faces_meet_where_blender_finds_them_to_cross(seed):
    """From seed 56 on, their bearings overlap at the start, and they meet when they come round again."""
    random = np.random.default_rng(seed)
    moving, still = (sheet("Face", *random.uniform((-0.3, -1, -1), (1.7, 1, 1), (3, 3))) for _ in range(2))
    still_tree = tree_of(still, np.eye(4))
    angles = np.linspace(0, 2 * pi, 721)
    crossing = [angle for angle in angles if still_tree.overlap(tree_of(moving, turn(ORIGIN, (0, 0, 1), angle)))]
    assert find_contact(moving, ORIGIN) == pytest.approx(crossing[0], abs=angles[1])


def test_modifiers_count_on_both_sides():
    target = box("Ladder", (-0.1, -0.25, 0), (0, 0.25, 1))
    configure(target.modifiers.new("Rungs", "ARRAY"), count=3, relative_offset_displace=(0, 0, 1))
    far = box("Wall", (11, -2, 0), (11.2, 2, 4))
    configure(far.modifiers.new("Row", "ARRAY"), relative_offset_displace=(-50, 0, 0))
    assert find_contact(target, ORIGIN, axis="Y") == close_to(LEANING)


def instance_of(obj):
    collection = bpy.data.collections.new("Parts")
    collection.objects.link(obj)
    bpy.context.scene.collection.objects.unlink(obj)
    obj.location.y += 50
    return add(location=(0, -50, 0), rotation_euler=ORIGIN, instance_type="COLLECTION", instance_collection=collection)


def node_instance_of(obj):
    tree = bpy.data.node_groups.new("Instance", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    info = configure(tree.nodes.new("GeometryNodeObjectInfo"), transform_space="RELATIVE")
    info.inputs["Object"].default_value, info.inputs["As Instance"].default_value = obj, True
    tree.links.new(info.outputs["Geometry"], tree.nodes.new("NodeGroupOutput").inputs[0])
    obj.hide_viewport = True
    holder = add("Holder", bpy.data.meshes.new("Holder"), location=(40, 0, 0))
    holder.modifiers.new("Nodes", "NODES").node_group = tree
    return holder


@pytest.mark.parametrize("instanced", [instance_of, node_instance_of])
def test_instances_count_on_both_sides(instanced):
    instanced(wall())
    assert find_contact(instanced(ladder()), ORIGIN, axis="Y") == close_to(LEANING)


def test_the_surface_of_a_curve_counts_and_a_bare_path_does_not():
    target = ladder()
    bpy.ops.curve.primitive_nurbs_path_add(location=(1, 0, 2), rotation=(0, 0, pi / 2))
    with refused("Nothing is in the way"):
        find_contact(target, ORIGIN, axis="Y")
    bpy.context.object.data.extrude = 1.5
    assert find_contact(target, ORIGIN, axis="Y") == close_to(LEANING)


def test_an_object_in_edit_mode_is_in_the_way():
    target = ladder()
    select(wall())
    bpy.ops.object.mode_set(mode="EDIT")
    assert find_contact(target, ORIGIN, axis="Y") == close_to(LEANING)
    with refused("Leave Edit Mode"):
        find_contact(axis="Y")


@pytest.mark.parametrize("link", ["parent", "CHILD_OF"])
def test_what_a_target_carries_turns_with_it(link):
    wall()
    hinge, rails = add("Hinge", location=ORIGIN, rotation_euler=ORIGIN), ladder()
    if link == "parent":
        rails.parent = hinge
    else:
        constrain(rails, link, target=hinge)
    assert find_contact(hinge, hinge, axis="Y") == close_to(LEANING)


@pytest.mark.parametrize("attachment", ["parented", "skinned"])
def test_a_bone_touches_with_the_mesh_that_it_moves(attachment):
    rails, obstacle = ladder(), wall()
    bpy.ops.object.armature_add()
    armature = bpy.context.object
    bone = armature.pose.bones[0]
    if attachment == "parented":
        matrix = Matrix(world(rails).tolist())
        configure(rails, parent=armature, parent_type="BONE", parent_bone=bone.name, matrix_world=matrix)
    else:  # the wall is the part of the same mesh that stays
        rails.vertex_groups.new(name=bone.name).add(range(8), 1, "REPLACE")
        select(rails, obstacle)
        bpy.ops.object.join()
        rails.modifiers.new("Armature", "ARMATURE").object = armature
    assert find_contact(bone, "ORIGIN", axis="Y") == close_to(LEANING)


def test_with_their_own_pivots_the_first_target_to_touch_decides():
    wall()
    near, far = ladder(), box("Far", (-1.1, 1, 0), (-1, 1.5, 3))
    pivot_rotate.save_pivot(near, "Foot", ORIGIN, axis="Y")
    pivot_rotate.save_pivot(far, "Foot", (-1, 0, 0), axis="Y")
    assert find_contact(far, "Foot") == close_to(asin(2 / 3))
    assert find_contact([far, near], "Foot") == close_to(LEANING)
    far.parent = near
    with refused('"Far" is carried by "Ladder"'):
        find_contact([far, near], "Foot")


@pytest.mark.parametrize("how", HIDINGS)
def test_a_hidden_thing_counts_only_if_it_is_named(how):
    floor()
    target, obstacle = ladder(), wall(cuts=1)
    hide(obstacle, how)
    assert find_contact(target, ORIGIN, axis="Y") == close_to(pi / 2)
    hide(target, how)
    before = state()
    assert find_contact(target, ORIGIN, axis="Y", against=obstacle) == close_to(LEANING)
    assert state() == before


def test_against_leaves_the_rest_out_and_may_hold_the_targets():
    ground, target = floor(), ladder()
    wall()
    assert find_contact(target, ORIGIN, axis="Y", against=[ground, target]) == close_to(pi / 2)
    assert find_contact(target, ORIGIN, axis="Y", against=bpy.context.scene.collection) == close_to(LEANING)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"angle": radians(15)}, "Nothing is in the way within 15°"),
        ({"angle": 0}, "angle is zero"),
        ({"angle": None}, "angle takes a number"),
        ({"against": []}, "against is empty"),
        ({"against": "Wall"}, "against takes an object, not its name"),
        ({"against": 3}, "against takes an object"),
        ({"axis": (0, 0, 0)}, "axis is zero"),
    ],
)
def test_bad_input_is_refused(how, words):
    wall()
    target = ladder()
    with refused(words):
        find_contact(target, ORIGIN, **{"axis": "Y", **how})


def test_a_target_needs_geometry():
    target = add("Hinge")
    with refused('"Hinge"', "no geometry"):
        find_contact(target)


@pytest.mark.parametrize(
    ("module", "limit", "words"),
    [
        (search, "MOST_TRIANGLES", '"Wall"'),
        (first_hit, "MOST_CLOSE_PAIRS", "too dense"),
        (first_hit, "MOST_SOLVED_PAIRS", "too dense"),
    ],
)
def test_a_mesh_that_is_too_large_is_refused_with_the_limit(monkeypatch, module, limit, words):
    wall(cuts=4)
    target = ladder(cuts=2)
    monkeypatch.setattr(module, limit, 77)
    with refused("77", words):
        find_contact(target, ORIGIN, axis="Y")


def test_a_drag_can_ask_again_and_again_while_the_targets_move():
    ground, obstacle, target = floor(), wall(), ladder()
    shares = []
    found = contact.open_search(request.for_turning(target, ORIGIN).with_axis("Y"), progress=shares.append)
    pivot_rotate.rotate(target, ORIGIN, axis="Y", angle=0.2)
    assert found.towards(0.2) is None and found.towards(0.3) is None
    touch = found.towards(9)
    assert (touch.angle, touch.obstacle) == (close_to(LEANING), obstacle)
    assert touch.point[[0, 2]] == pytest.approx((1, sqrt(8)), abs=1e-5)
    assert found.towards(0.3) is None
    assert (found.towards(-1).angle, found.towards(-1).obstacle) == (0, ground)
    assert shares and all(0 <= share <= 1 for share in shares)


def test_keep_orientation_is_refused():
    asked = request.for_turning(ladder(), ORIGIN, keep_orientation=True).by_angle(1)
    with refused("Keep Orientation"):
        contact.find_contact(asked, None, JobOptions())


@pytest.mark.parametrize("how", NO_SOLIDS)
def test_what_is_no_solid_is_in_the_way_only_if_it_is_named(how):
    floor()
    target, cutter = ladder(), no_solid(wall(), how)
    assert find_contact(target, ORIGIN, axis="Y") == close_to(pi / 2)
    assert find_contact(target, ORIGIN, axis="Y", against=cutter) == close_to(LEANING)

    hinge = add("Hinge", location=ORIGIN, rotation_euler=ORIGIN)
    target.parent = cutter.parent = hinge
    assert find_contact(hinge, ORIGIN, axis="Y") == close_to(pi / 2)
