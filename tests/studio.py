"""Things that a studio's files have, and a default scene does not."""

from tempfile import TemporaryDirectory

import bpy

from support import add, constrain


def through_a_library(block, folder):
    """Move an object or a scene into a library in the folder, and return it as linked from there."""
    kind = "scenes" if isinstance(block, bpy.types.Scene) else "objects"
    path, name = str(folder / f"{block.name}.blend"), block.name
    if kind == "scenes":
        block.view_layers[0].update()  # writing a scene whose view layer is out of date crashes Blender
    bpy.data.libraries.write(path, {block})
    bpy.data.batch_remove([block, *getattr(block, "objects", ())])
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        setattr(wanted, kind, [name])
    return getattr(wanted, kind)[0]


def tracked_empty():
    """An empty that follows a track of the scene's active clip across the camera's view, from frame 1 to 20."""
    image = bpy.data.images.new("Plate", 16, 16)
    with TemporaryDirectory() as folder:
        image.save(filepath=f"{folder}/plate.png")
        clip = bpy.data.movieclips.load(f"{folder}/plate.png")
    bpy.data.images.remove(image)
    track = clip.tracking.tracks.new(name="Track", frame=1)
    for frame in range(1, 21):
        track.markers.insert_frame(frame, co=(frame / 20, 0.5))

    scene = bpy.context.scene
    scene.active_clip = clip
    scene.camera = add("Camera", bpy.data.cameras.new("Camera"), location=(3, 1, 9))
    empty = add("Tracked")
    constrain(empty, "FOLLOW_TRACK", track="Track")
    return empty
