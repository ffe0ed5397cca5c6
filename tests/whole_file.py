"""Every value in the open file, read through Blender's own description of its data."""

import bpy
from bpy.types import ID, bpy_struct

_INTERFACE = {"window_managers", "screens", "workspaces", "brushes", "palettes", "all_ids"}
_PASSED_OVER = {
    *("rna_type", "original", "preview", "depsgraph", "tool_settings"),  # no part of what the user has made
    *("execution_time", "storage_type", "tag"),  # Blender's own scratch
    "info",  # how many frames a simulation has cached, which any playing adds to. `is_outdated` does count
    *("loop_triangles", "loop_triangle_polygons", "vertex_normals", "polygon_normals", "corner_normals", "pixels"),
}
# Blender works these out when it evaluates an object, so on a disabled one they are only left-overs.
EVALUATED = {"matrix_world", "matrix_local", "bound_box", "dimensions", "matrix", "matrix_channel", "head", "tail"}


def read():
    """Return each value by its data-block and its path there."""
    values = {}
    for prop in bpy.data.bl_rna.properties:
        if prop.type == "COLLECTION" and prop.identifier not in _INTERFACE:
            for block in getattr(bpy.data, prop.identifier):
                name = f"{block.id_type} {block.name_full}"
                values.update({(name, path): value for path, value in _walk(block, block, "", set())})
    for event in ("frame_change_pre", "frame_change_post", "depsgraph_update_pre", "depsgraph_update_post"):
        values["handlers", event] = [id(handler) for handler in getattr(bpy.app.handlers, event)]
    return values


def differences(before, after):
    """Return the data-block and the path of each value that has changed, come or gone."""
    return sorted(place for place in before.keys() | after.keys() if repr(before.get(place)) != repr(after.get(place)))


def _walk(struct, block, path, seen):
    if (type(struct), struct.as_pointer()) in seen:
        return
    seen.add((type(struct), struct.as_pointer()))
    yield from _custom_properties(struct, path)

    is_disabled = getattr(block, "hide_viewport", False)
    for prop in struct.bl_rna.properties:
        name = prop.identifier
        if name in _PASSED_OVER or (is_disabled and name in EVALUATED):
            continue
        if prop.is_runtime and not struct.is_property_set(name):  # reading an add-on's group would create it
            continue
        value = getattr(struct, name)
        if prop.type == "COLLECTION":
            for index, element in enumerate(value):
                yield from _follow(element, block, f"{path}.{name}[{index}]", seen)
        elif prop.type == "POINTER":
            yield from _follow(value, block, f"{path}.{name}", seen)
        else:
            yield f"{path}.{name}", _plain(value)


def _follow(struct, block, path, seen):
    if isinstance(struct, ID) and not struct.is_embedded_data:
        yield path, struct.name_full
    elif isinstance(struct, bpy_struct) and (struct.id_data in (block, None) or struct.id_data.is_embedded_data):
        yield from _walk(struct, block, path, seen)


def _custom_properties(struct, path):
    try:
        custom = struct.items()
    except TypeError:  # it cannot have any
        return
    for name, value in custom:
        has_settings = isinstance(value, int | float | str)
        yield f'{path}["{name}"]', (_plain(value), has_settings and struct.id_properties_ui(name).as_dict())


def _plain(value):
    if isinstance(value, ID):
        return value.name_full
    if isinstance(value, set):
        return sorted(value)
    if hasattr(value, "items"):
        return {name: _plain(each) for name, each in value.items()}
    if hasattr(value, "__len__") and not isinstance(value, str | bytes):
        return [_plain(each) for each in value]
    return value
