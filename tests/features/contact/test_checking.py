"""Contact checks its own result: nothing goes deeper before the angle, and something does just after it."""

from math import asin, radians

import bpy
import numpy as np
import pytest
from bpy import ops

from hinged import import_model
from pivot_rotate import PivotWarning, find_contact, rotate, save_pivot
from pivot_rotate.features.contact.checking import Hit
from pivot_rotate.features.contact.sunk_parts import SunkParts
from pivot_rotate.features.contact.sweeps import Candidates
from support import box, configure, select

ORIGIN = (0, 0, 0)
SINKS = "sinks deeper"


def door_and_wall(sunk, cuts=0):
    box("Floor", (-5, -5, -1), (5, 5, 0))
    box("Wall", (-3, 0.6, -0.5), (3, 3, 3), cuts)
    return box("Door", (0, -0.05, -sunk), (1, 0, 2), cuts)


@pytest.fixture
def blind_search(monkeypatch):
    """Make the search pass over every touch, so that only the check is left."""
    monkeypatch.setattr(SunkParts, "is_new", lambda *_: False)


@pytest.mark.parametrize("cuts", [0, 3])
@pytest.mark.parametrize("sunk", [0, 0.002])
def test_a_wall_that_the_search_misses_is_caught(blind_search, sunk, cuts):
    door = door_and_wall(sunk, cuts)
    with pytest.warns(PivotWarning, match=f'{SINKS} into "Wall"'):
        angle = find_contact(door, ORIGIN)
    assert angle == pytest.approx(asin(0.6), abs=radians(1))


def test_the_magnets_warn_too(settings, blind_search, capfd):
    select(door := door_and_wall(0))
    configure(settings, source="ANGLE", angle=1)
    ops.pivot_rotate.find_contact()
    assert SINKS in capfd.readouterr().out
    save_pivot(door, "Hinge", ORIGIN, axis="Z")
    ops.pivot_rotate.choose_pivot(name="Hinge")
    ops.pivot_rotate.find_limits()
    assert SINKS in capfd.readouterr().out


def test_a_door_that_grazes_its_frame_and_swings_into_it_is_warned_of():
    box("Frame", (-1, -0.05, 0), (0, 0.15, 1))
    door = box("Door", (0, 0, 0.05), (1, 0.1, 0.95))
    with pytest.warns(PivotWarning, match=f'{SINKS} into "Frame" within a turn of -?[0-3]°'):
        find_contact(door, (-0.02, 0, 0), angle=-3)


def test_a_fridge_door_that_is_sunk_at_its_hinge_is_warned_of_where_that_grows():
    import_model("fridge.fbx")
    door, hinge = bpy.data.objects["fridge_A_door_top"], (0.85, -0.5, 0)
    rotate(door, hinge, axis="Z", angle=radians(60))
    with pytest.warns(PivotWarning, match=SINKS):
        find_contact(door, hinge)


def test_a_stop_that_the_part_would_come_free_of_is_warned_of(monkeypatch):
    box("Box", (0, -1, -1), (2, 1, 0.01))
    lid = box("Lid", (0, -0.9, 0), (1.9, 0.9, 0.5))
    monkeypatch.setattr("pivot_rotate.features.contact.first_hit._Search.run", stops_at_once)
    with pytest.warns(PivotWarning, match='may turn further than 0° from here: it is sunk into "Box"'):
        assert find_contact(lid, ORIGIN, axis="-Y") == 0


def stops_at_once(search, *_, **__):
    search.hit = Hit(0.0, np.array([2.0, 0, 0]), 0)
    return Candidates.joined([])


def test_a_bulge_in_a_round_tower_is_warned_of():
    bpy.ops.mesh.primitive_cylinder_add(vertices=64, radius=2, depth=2)
    for vertex in bpy.context.object.data.vertices:
        vertex.co.y += 0.1 * max(0, vertex.co.y - 1.5)
    part = box("Part", (1.99, -0.05, -0.5), (3, 0.05, 0.5))
    with pytest.warns(PivotWarning, match=SINKS):
        assert radians(45) < find_contact(part, ORIGIN) < radians(70)
