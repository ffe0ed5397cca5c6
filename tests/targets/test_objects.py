"""The exactness table, row by row."""

from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pivot_rotate import PivotError, rotate
from support import (
    ANGLE,
    MODES,
    PIVOT,
    SCENE_FILES,
    SLANT,
    add,
    assert_exact,
    configure,
    constrain,
    cube,
    current,
    drive,
    hide,
    key,
    open_scene,
    play,
    refused,
    rig,
    select,
    set_rotation,
    state,
    to_matrix,
    turn,
    world,
    worlds,
)


def turn_and_check(targets, pivot=PIVOT, axis=SLANT, angle=ANGLE):
    """Turn the targets. They are exact at once and after evaluation, and their scale fields keep their bits."""
    targets = targets if isinstance(targets, list) else [targets]
    before = worlds(targets)
    scales = [obj.scale[:] for obj in targets]
    rotate(targets, pivot, axis=axis, angle=angle)
    expected = turn(pivot, axis, angle) @ before
    reach = abs(before[:, :3, 3]).max()
    assert_exact([current(obj) for obj in targets], expected, reach)
    assert_exact(worlds(targets), expected, reach)
    assert [obj.scale[:] for obj in targets] == scales


def give_parent(obj, kind, **values):
    """Give the object one of the kinds of parent."""
    if kind == "CHILD_OF":
        inverse = to_matrix(turn((1, 2, 3), (3, 1, 1), 1.0))
        return constrain(obj, kind, target=add("Parent", **values), inverse_matrix=inverse, set_inverse_pending=False)
    if kind == "PATH":
        bpy.ops.curve.primitive_bezier_circle_add()
        configure(bpy.context.object.data, use_path=True, use_path_follow=True, eval_time=20)
        obj.parent = configure(bpy.context.object, **values)
    elif kind.endswith("BONE"):
        parent = rig(**values)
        configure(parent.pose.bones["Upper"], rotation_quaternion=(0.9, 0.1, 0.3, 0.2), location=(0.1, 0.2, 0.3))
        parent.data.bones["Lower"].use_relative_parent = kind != "BONE"
        configure(obj, parent=parent, parent_type="BONE", parent_bone="Lower")
    else:
        configure(obj, parent=cube("Parent", **values), parent_type=kind, parent_vertices=(1, 2, 4))
    obj.matrix_parent_inverse = to_matrix(turn((1, 2, 3), (3, 1, 1), 1.0))


PARENTS = ["OBJECT", "BONE", "RELATIVE_BONE", "VERTEX", "VERTEX_3", "PATH", "CHILD_OF"]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scale", [(1, 1, 1), (2, 0.5, 7), (-1, 1, 1), (-1, -2, -3), (1, 0, 1), (0, 0, 0)])
def test_any_mode_scale_and_deltas_are_exact_and_stay(mode, scale):
    deltas = {
        "delta_location": (0.5, -1, 2),
        "delta_rotation_euler": (0.25, -0.5, 1),
        "delta_rotation_quaternion": (0.5, 0.25, -0.75, 0.125),
        "delta_scale": (1, 2, -1),
    }
    obj = add(scale=scale, **deltas)
    set_rotation(obj, mode, Rotation.from_rotvec((0.3, -1, 2)))
    turn_and_check(obj)
    assert obj.rotation_mode == mode
    assert {name: getattr(obj, name)[:] for name in deltas} == deltas


@pytest.mark.parametrize("mode", MODES[:6])
@pytest.mark.parametrize("off", [0, 1e-7, 1e-5, 1e-3, -1e-4])
@pytest.mark.parametrize("side", [1, -1])
def test_a_turn_into_and_out_of_gimbal_lock_is_exact(mode, off, side):
    locked = Rotation.from_euler(mode.lower(), (0.4, side * pi / 2 + off, -1.1))
    obj = add()
    set_rotation(obj, mode, Rotation.from_matrix(turn()[:3, :3]).inv() * locked)
    turn_and_check(obj)
    turn_and_check(obj, axis=np.eye(3)["XYZ".index(mode[2])])
    turn_and_check(obj)


@pytest.mark.parametrize(
    ("mode", "name", "before", "degrees", "after"),
    [
        ("XYZ", "rotation_euler", (0, 0, 2 * tau), 40, (0, 0, 2 * tau + radians(40))),
        ("XYZ", "rotation_euler", (-tau, 2, 0), 40, (-tau, 2, radians(40))),
        ("XYZ", "rotation_euler", (0, 0, 0), 630, (0, 0, radians(630))),
        ("ZYX", "rotation_euler", (0, 0, 0), -180, (0, 0, -pi)),
        ("XYZ", "rotation_euler", (0.3, pi / 2, 0), 40, (0.3, pi / 2, radians(40))),
        ("QUATERNION", "rotation_quaternion", (-1, 0, 0, 0), 60, (-(0.75**0.5), 0, 0, -0.5)),
        ("QUATERNION", "rotation_quaternion", (2, 0, 0, 0), 60, (3**0.5, 0, 0, 1)),
        ("AXIS_ANGLE", "rotation_axis_angle", (2 * tau, 0, 0, -1), 40, (2 * tau - radians(40), 0, 0, -1)),
    ],
)
def test_winding_and_sign_are_kept(mode, name, before, degrees, after):
    obj = add(rotation_mode=mode, **{name: before})
    turn_and_check(obj, axis=(0, 0, 1), angle=radians(degrees))
    assert getattr(obj, name)[:] == pytest.approx(after, abs=1e-5)


@pytest.mark.parametrize("kind", PARENTS)
@pytest.mark.parametrize("parent_scale", [(2, 2, 2), (-1, 1, 1), (1, 3, 1)])
@pytest.mark.parametrize("scale", [(1, 2, -1), (0, 1, 1), (0, 0, 0)])
def test_every_kind_of_parent_is_exact(kind, parent_scale, scale):
    obj = add(scale=scale, delta_location=(1, 0, 1), delta_rotation_euler=(0.5, 0, 1))
    give_parent(obj, kind, scale=parent_scale, location=(-2, 1, 4))
    turn_and_check(obj)
    turn_and_check(obj, angle=2.5)


def test_the_parent_inverse_is_left_alone_where_the_channels_can_hold_the_turn():
    obj = add(parent=add("Parent", scale=(1, 1, 3), rotation_euler=(0, 0, 1)))
    turn_and_check(obj, axis=(0, 0, 1))
    assert (np.array(obj.matrix_parent_inverse) == np.eye(4)).all()


def test_an_animated_child_of_an_uneven_parent_is_an_obstacle():
    obj = add(parent=add("Parent", scale=(1, 3, 1)))
    key(obj, 1, location=(1, 2, 3))
    with refused('"Thing"', "unevenly", "other frames"):
        rotate(obj, PIVOT, axis=SLANT, angle=ANGLE)


@pytest.mark.parametrize("kind", [*PARENTS, "COPY_TRANSFORMS", "COPY_LOCATION"])
@pytest.mark.parametrize("way", [1, -1])
def test_a_carried_target_turns_once_in_any_order(kind, way):
    obj = add()
    if kind in PARENTS:
        give_parent(obj, kind, scale=(1, 2, 1))
    else:
        constrain(obj, kind, target=add("Parent", location=(5, 5, 5)))
    turn_and_check([*bpy.data.objects, obj][::way])


def test_a_child_that_its_parent_carries_keeps_its_channels_even_when_locked():
    parent = add("Parent")
    child = add(parent=add("Between", parent=parent), lock_location=(True,) * 3, lock_rotation=(True,) * 3)
    before = state()["Thing", "Thing"]
    turn_and_check([child, parent])
    assert state()["Thing", "Thing"] == before


def test_a_vertex_parent_that_another_target_deforms_is_exact():
    hook, mesh = add("Hook"), cube()
    configure(mesh.modifiers.new("Hook", "HOOK"), object=hook).vertex_indices_set([1])
    turn_and_check([add(parent=mesh, parent_type="VERTEX", parent_vertices=(1, 0, 0)), hook])


@pytest.mark.parametrize("animated", [False, True])
def test_keep_orientation_moves_parents_and_children_once(animated):
    chain = [add("Root", scale=(1, 2, 3))]
    for number in range(3):
        chain.append(add(f"Link {number}", parent=chain[-1]))
    if animated:
        key(chain[0], 1, location=(1, 2, 3))
    expected = worlds(chain)
    expected[:, :, 3] = (turn() @ expected)[:, :, 3]
    rotate(chain[::-1], PIVOT, axis=SLANT, angle=ANGLE, keep_orientation=True)
    assert_exact(worlds(chain), expected)
    assert all(obj.rotation_euler[:] == tuple(np.float32((0.1, 0.2, 0.3))) for obj in chain)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("COPY_LOCATION", {"use_offset": True}),
        ("COPY_LOCATION", {"influence": 0.5}),
        ("COPY_LOCATION", {"enabled": False}),
        ("COPY_ROTATION", {"mix_mode": "BEFORE"}),
        ("COPY_ROTATION", {"mix_mode": "AFTER"}),
        ("COPY_SCALE", {}),
        ("COPY_TRANSFORMS", {"mix_mode": "BEFORE"}),
        ("CHILD_OF", {"use_location_x": False, "set_inverse_pending": False}),
        ("CHILD_OF", {"use_rotation_z": False, "set_inverse_pending": False}),
    ],
)
def test_a_constraint_that_leaves_room_is_exact(kind, values):
    obj = add()
    constrain(
        obj, kind, target=add("Other", location=(2, -3, 1), rotation_euler=(1, 0.5, 2), scale=(2, 2, 2)), **values
    )
    turn_and_check(obj)


def test_a_camera_that_tracks_the_pivot_orbits_it():
    camera = add()
    constrain(camera, "TRACK_TO", target=add("Subject", location=PIVOT))
    turn_and_check(camera, axis=(0, 0, 1))


@pytest.mark.parametrize("kind", ["COPY_LOCATION", "COPY_ROTATION", "COPY_TRANSFORMS", "DAMPED_TRACK"])
def test_a_constraint_that_overrules_is_named_and_nothing_moves(kind):
    free, held = add("Free"), add("Held")
    constrain(held, kind, name="Leash", target=add("Other", location=(9, 9, 9)))
    before = worlds([free, held])
    with refused('"Held"', '"Leash"'):
        rotate([free, held], PIVOT, axis=SLANT, angle=ANGLE)
    assert (worlds([free, held]) == before).all()


def test_a_driver_is_an_obstacle_only_where_its_channel_must_change():
    obj = add()
    drive(obj, "location", 2, "4")
    turn_and_check(obj, axis=(0, 0, 1))
    with refused('"Thing"', "driver", "Location Z"):
        rotate(obj, PIVOT, axis=SLANT, angle=ANGLE)


def test_a_driver_that_follows_another_target_is_exact():
    leader, follower = add("Leader"), add("Follower", location=(5, 0, 0))
    variable = drive(follower, "rotation_euler", 2, "var").variables.new()
    configure(variable.targets[0], id=leader, data_path="rotation_euler[2]")
    turn_and_check([follower, leader], axis=(0, 0, 1))


def test_a_rigid_body_is_exact_before_it_falls_and_named_after():
    obj = cube()
    select(obj)
    bpy.ops.rigidbody.object_add()
    turn_and_check(obj)
    play([obj], range(1, 10))
    before = world(obj)
    with refused('"Cube"', "rigid body"):
        rotate(obj, PIVOT, axis=SLANT, angle=ANGLE)
    assert_exact(world(obj), before)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"lock_location": (True, False, False)}, "Location X is locked"),
        ({"lock_location": (True, True, True)}, "Location X and Location Y are locked"),
        ({"lock_rotation": (False, False, True)}, "Rotation Z is locked"),
        ({"rotation_mode": "QUATERNION", "lock_rotation_w": True}, "Rotation W is locked"),
        ({"rotation_mode": "QUATERNION", "lock_rotations_4d": False, "lock_rotation": (0, 0, 1)}, "Rotation Z is"),
        ({"rotation_mode": "AXIS_ANGLE", "lock_rotation_w": True}, "Rotation W is locked"),
    ],
)
def test_a_lock_on_a_channel_that_must_change_is_an_obstacle(values, words):
    obj = add(**values)
    with refused('"Thing"', words):
        rotate(obj, PIVOT, angle=ANGLE)


@pytest.mark.parametrize(
    ("values", "how"),
    [
        ({"lock_location": (0, 0, 1), "lock_rotation": (1, 1, 0), "lock_scale": (1, 1, 1)}, {"axis": (0, 0, 1)}),
        ({"lock_location": (1, 1, 1)}, {"pivot": (3, 1, 2)}),
        ({"lock_rotation": (1, 1, 1)}, {"angle": tau}),
        ({"lock_rotation": (1, 1, 1)}, {"angle": tau, "axis": (0, 0, 1)}),
        ({"rotation_euler": (0, 1, 0), "lock_rotation": (1, 0, 1)}, {"axis": (0, 1, 0), "angle": 2}),
        ({"rotation_euler": (0, pi / 2, 0), "lock_rotation": (0, 1, 1)}, {"axis": (0, 0, 1)}),
        ({"rotation_mode": "QUATERNION", "lock_rotations_4d": False, "lock_rotation": (1, 1, 0)}, {"axis": (0, 0, 1)}),
    ],
)
def test_a_lock_on_a_channel_that_need_not_change_is_none(values, how):
    obj = add(**values)
    locks = np.array([obj.lock_location, obj.lock_rotation])
    before = np.array([obj.location, obj.rotation_euler])
    turn_and_check(obj, **how)
    assert (np.array([obj.location, obj.rotation_euler]) == before)[locks].all()


@pytest.mark.parametrize("kind", ["OBJECT", "BONE", "CHILD_OF"])
def test_a_parent_scaled_to_zero_is_an_obstacle(kind):
    obj = add()
    give_parent(obj, kind, scale=(1, 0, 1))
    with refused('"Thing"', "scaled to zero"):
        rotate(obj, PIVOT, axis=SLANT, angle=ANGLE)


def test_every_blocked_target_is_named():
    targets = [add("A", lock_location=(1, 1, 1)), add("B"), add("C", lock_rotation=(1, 1, 1))]
    with refused('"A": Location', '"C": Rotation'):
        rotate(targets, PIVOT, angle=ANGLE)


def test_a_linked_object_is_an_obstacle_and_stays_put_among_many(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {add("Linked")})
    bpy.data.objects.remove(bpy.data.objects["Linked"])
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, loaded):
        loaded.objects = ["Linked"]
    linked = loaded.objects[0]
    bpy.context.scene.collection.objects.link(linked)
    with refused('"Linked"', "library"):
        rotate(linked, PIVOT, angle=ANGLE)
    before = world(linked)
    turn_and_check([add(f"Local {number}") for number in range(100)])
    assert (current(linked) == before).all()


@pytest.mark.parametrize("how", ["disabled", "hidden", "excluded", "unlinked"])
@pytest.mark.parametrize("mover", ["location", "parent", "keys", "constraint"])
def test_a_hidden_pivot_is_read_where_it_truly_is(how, mover):
    obj = add()
    pivot = add("Pivot", location=(0, 0, 0))
    other = add("Other", rotation_euler=(0, 0, 0))
    if mover == "keys":
        key(pivot, 9, location=PIVOT)
        key(pivot, 1, location=(0, 0, 0))
    elif mover == "constraint":
        constrain(pivot, "COPY_LOCATION", target=other)
    elif mover == "parent":
        pivot.parent = other
    before = world(obj)
    hide(pivot, how)
    bpy.context.scene.frame_set(9)
    moved_by_hand = pivot if mover == "location" else other
    moved_by_hand.location = PIVOT
    rotate(obj, pivot, axis=SLANT, angle=ANGLE)
    assert_exact(world(obj), turn() @ before)
    assert len(bpy.data.objects) == 3 and not pivot.visible_get()


@pytest.mark.parametrize("how", ["disabled", "excluded"])
@pytest.mark.parametrize("kind", ["OBJECT", "BONE", "CHILD_OF"])
def test_a_hidden_target_is_exact(how, kind):
    obj = add()
    give_parent(obj, kind)
    before = world(obj)
    hide(obj, how)
    rotate(obj, PIVOT, axis=SLANT, angle=ANGLE)
    assert_exact(current(obj), turn() @ before)
    obj.hide_viewport = False
    if how == "excluded":
        bpy.context.view_layer.layer_collection.children["Shelf"].exclude = False
    assert_exact(world(obj), turn() @ before)


def test_a_pivot_that_the_target_carries_is_read_before_anything_moves():
    obj = add()
    pivot = add("Pivot", parent=obj)
    before = world(obj)
    point = world(pivot)[:3, 3]
    rotate(obj, pivot, axis=SLANT, angle=ANGLE)
    assert_exact(world(obj), turn(point) @ before)


@pytest.mark.parametrize("kind", [None, "OBJECT", "BONE"])
def test_a_stale_world_matrix_is_not_used(kind):
    obj = add()
    if kind:
        give_parent(obj, kind)
    before = world(obj)
    obj.location = (0, 0, 0)
    world(obj)
    obj.location = (3, 1, 2)
    rotate(obj, PIVOT, axis=SLANT, angle=ANGLE)
    assert_exact(world(obj), turn() @ before)


def test_plain_objects_cause_no_scene_update():
    obj = add(parent=add("Parent"))
    pivot = add("Pivot")
    updates = []
    bpy.context.view_layer.update()
    bpy.app.handlers.depsgraph_update_post.append(lambda *_: updates.append(1))
    for _ in range(3):
        rotate(obj, pivot, angle=ANGLE)
    assert not updates
    bpy.context.view_layer.update()
    assert updates


def test_a_chain_a_thousand_deep_turns_once():
    chain = [add("Root")]
    for number in range(1000):
        chain.append(add(f"Link {number}", parent=chain[-1], location=(0.01, 0, 0), rotation_euler=(0, 0, 0)))
    turn_and_check(chain[::-1])


@pytest.mark.parametrize("seed", range(60))
def test_random_hierarchies_are_exact(seed):
    rng = np.random.default_rng(seed)
    objects = []
    for number in range(60 if seed % 10 == 0 else 7):  # many objects are read in another way than a few
        scale = rng.uniform(0.7, 1.4, 3 if rng.random() < 0.4 else 1) * rng.choice([1, 1, -1], 3)
        obj = add(f"Thing {number}", location=rng.normal(size=3) * 3, scale=scale, delta_location=rng.normal(size=3))
        set_rotation(obj, rng.choice(MODES), Rotation.random(rng=rng))
        obj.delta_rotation_euler = rng.normal(size=3) * (rng.random() < 0.3)
        if objects and rng.random() < 0.7:
            obj.parent = objects[rng.integers(len(objects))]
            obj.matrix_parent_inverse = to_matrix(turn(rng.normal(size=3), rng.normal(size=3), 1))
        if objects and seed % 4 == 0 and rng.random() < 0.3:
            constrain(obj, "CHILD_OF", target=objects[rng.integers(len(objects))], set_inverse_pending=False)
        objects.append(obj)
    targets = [objects[index] for index in rng.permutation(len(objects))[: len(objects) * 6 // 7]]
    turn_and_check(targets, rng.normal(size=3) * 5, rng.normal(size=3), rng.uniform(-7, 7))


@pytest.mark.parametrize("seed", range(40))
def test_random_locks_and_constraints_are_exact_or_change_nothing(seed):
    rng = np.random.default_rng(seed)
    objects = []
    for number in range(4):
        obj = add(f"Thing {number}", location=rng.normal(size=3), lock_location=rng.random(3) < 0.05)
        set_rotation(obj, rng.choice(MODES), Rotation.random(rng=rng))
        if objects and rng.random() < 0.5:
            obj.parent = objects[rng.integers(number)]
        if objects and rng.random() < 0.6:
            kind = rng.choice(["COPY_LOCATION", "COPY_ROTATION", "DAMPED_TRACK", "LIMIT_DISTANCE", "CHILD_OF"])
            constrain(obj, kind, target=objects[rng.integers(number)], influence=rng.choice([0.3, 1]))
        objects.append(obj)
    targets = [objects[index] for index in rng.permutation(4)[:3]]
    before = worlds(targets)
    values = state()
    try:
        rotate(targets, PIVOT, axis=SLANT, angle=ANGLE)
    except PivotError:
        assert state() == values and (worlds(targets) == before).all()
    else:
        assert_exact(worlds(targets), turn() @ before)


@pytest.mark.parametrize("name", SCENE_FILES)
def test_every_object_of_the_sample_scenes_is_exact(name):
    open_scene(name)
    for obj in bpy.data.objects:
        turn_and_check(obj)
    turn_and_check(list(bpy.data.objects))


@pytest.mark.parametrize(
    ("centre", "axis", "mode"),
    [
        ((0, 0, 0), "Z", "XYZ"),
        ((1e4, 0, 0), "Z", "XYZ"),
        ((1e4, -1e4, 1e4), SLANT, "QUATERNION"),
        (PIVOT, SLANT, "XYZ"),
    ],
)
@pytest.mark.slow
def test_3600_turns_of_a_degree_come_back(centre, axis, mode):
    obj = add(location=np.add(centre, (2.3, 1.7, -0.4)), scale=(1, -2, 0.3), rotation_mode=mode)
    before = world(obj)
    scale = obj.scale[:]
    for _ in range(3600):
        rotate(obj, centre, axis=axis, angle=radians(1))
    assert abs(world(obj) - before).max() < 6e-3
    assert obj.scale[:] == scale


def test_many_far_objects_each_keep_their_own_rounding_error():
    centre = (1e4, 0, 0)
    objects = [add(location=np.add(centre, (2.3 + step, 1.7, -0.4))) for step in range(5)]
    before = worlds(objects)
    for _ in range(360):
        rotate(objects, centre, angle=radians(1))
    assert abs(worlds(objects) - before).max() < 2e-3


def test_an_animated_object_of_another_scene_is_not_read_at_this_scenes_frame():
    far = add("Far")
    key(far, 1, location=(0, 0, 0))
    key(far, 20, location=(5, 0, 0))
    other = configure(bpy.data.scenes.new("Other"), frame_current=20)
    other.collection.objects.link(far)
    bpy.context.scene.collection.objects.unlink(far)
    near = add()
    for target, pivot in ((far, PIVOT), (near, far)):
        with refused('"Far" is in scene "Other"'):
            rotate(target, pivot, angle=1)
    bpy.context.scene.frame_set(20)
    before = world(near)
    rotate(near, far, axis=SLANT, angle=ANGLE)
    assert_exact(world(near), turn((5, 0, 0)) @ before)


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("zeroed", ["delta_rotation_quaternion", "rotation_quaternion"])
@pytest.mark.parametrize("whose", ["own", "parent"])
def test_an_all_zero_quaternion_is_read_as_blender_reads_it(constrained, zeroed, whose):
    odd = add("Odd", rotation_mode="QUATERNION", **{"rotation_quaternion": (1, 2, 3, 4), zeroed: (0, 0, 0, 0)})
    obj = odd if whose == "own" else add(parent=odd)
    if constrained:
        constrain(obj, "LIMIT_SCALE")
    before = world(obj)
    rotate(obj, PIVOT, axis=SLANT, angle=ANGLE)
    assert_exact(world(obj), turn() @ before)
