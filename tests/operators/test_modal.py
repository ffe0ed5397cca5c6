"""With no window. `test_window.py` drives the modal operators themselves."""

from types import SimpleNamespace

import bpy
import pytest
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Matrix

from pivot_rotate import PivotError
from pivot_rotate.operators.modal import guarded
from pivot_rotate.pivots.under_mouse import pivot_under
from support import add, configure, in_viewport


@pytest.mark.parametrize("data", ["meshes", "hair_curves", "pointclouds", "volumes"])
def test_a_corner_is_found_on_the_mesh_that_the_nodes_of_any_kind_of_object_make(data):
    obj = add("Odd", getattr(bpy.data, data).new("Odd"), scale=(3, 3, 3), location=(0, 0, 0), rotation_euler=(0, 0, 0))
    tree = obj.modifiers.new("Box", "NODES").node_group = bpy.data.node_groups.new("Box", "GeometryNodeTree")
    tree.interface.new_socket("Mesh", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    box, out = map(tree.nodes.new, ("GeometryNodeMeshCube", "NodeGroupOutput"))
    tree.links.new(box.outputs[0], out.inputs[0])
    with in_viewport():
        # With no window a region has no view, so this one looks down from the top.
        top = Matrix.Translation((0, 0, -9))
        view = SimpleNamespace(view_matrix=top, perspective_matrix=Matrix.Diagonal((0.2, 0.2, -0.01, 1)) @ top)
        configure(view, is_perspective=False, view_perspective="ORTHO")
        region = SimpleNamespace(width=500, height=500, data=view)
        hinge = pivot_under(bpy.context, region, location_3d_to_region_2d(region, region.data, (1.48, -1.48, 1.5)))
    assert (hinge.kind, hinge.point.tolist()) == ("vertex", [1.5, -1.5, 1.5])


@pytest.mark.parametrize(
    ("error", "words"), [(PivotError("Pick one"), "Pick one"), (ReferenceError("gone"), "Drag was cancelled: gone")]
)
def test_an_error_in_a_step_cancels_the_operator_even_if_cancelling_fails_too(error, words):
    calls = []

    def fail(*arguments):
        calls.append(len(arguments))
        raise error

    operator = SimpleNamespace(bl_label="Drag", cancel=fail, report=lambda *report: calls.append(report))
    assert guarded(operator, fail, bpy.context, None) == {"CANCELLED"}
    assert calls == [2, 1, ({"ERROR"}, words)]
