"""Names that stand for exactly one object.

An operator's property can hold only text, and a linked object may have the same name as another. Such an object is
written as Blender shows it, with its library: "Hinge [props.blend]".
"""

import bpy
from bpy.types import Object


def name_of(obj: Object) -> str:
    """Return a name for which `find` gives this object: its plain one, unless that means another."""
    if find(obj.name) == obj:
        return obj.name
    return _with_library(obj)


def find(name: str) -> Object | None:
    """Return the object of this name. Of several, one in the current scene comes first, and then a local one."""
    if not bpy.data.libraries:
        return bpy.data.objects.get(name)

    namesakes = [obj for obj in bpy.data.objects if name in (obj.name, _with_library(obj))]
    if len(namesakes) > 1:
        in_scene = set(bpy.context.scene.objects)
        namesakes.sort(key=lambda obj: (obj not in in_scene, obj.library is not None))
    return namesakes[0] if namesakes else None


def _with_library(obj: Object) -> str:
    return obj.name_full if obj.library else f"{obj.name} [Current File]"
