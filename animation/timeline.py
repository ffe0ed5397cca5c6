"""Reading the scene at other frames, and coming back to the current one as the user left it."""

from collections.abc import Callable, Iterator, Sequence
from math import floor
from typing import Any

import bpy
import numpy as np

from ..core.rotations import Array
from ..scene import actions, naming, objects
from ..scene.naming import Item

Progress = Callable[[float], None]

MOST_FRAMES = 100_000


def half_frames(first: int, last: int) -> Array:
    return np.arange(2 * first, 2 * last + 1) / 2


class Timeline:
    def __init__(self, progress: Progress | None = None) -> None:
        self.scene = bpy.context.scene
        self.progress = progress or (lambda share: None)
        self._now = self.scene.frame_current, self.scene.frame_subframe
        self._unkeyed = list(_unkeyed_changes(sum(self._now)))

    def sample(self, times: Array, involved: Sequence[Item], read: Callable[[], Any]) -> list[Any]:
        """What `read` gives at each time. Where nothing that it reads can move, it is called once."""
        if objects.are_plain(involved):
            return [read()] * len(times)
        found = []
        for time in self.counted(times.tolist()):
            self.scene.frame_set(floor(time), subframe=time % 1)
            found.append(read())
        return found

    def counted(self, steps: Sequence[Any]) -> Iterator[Any]:
        for done, step in enumerate(steps):
            if done % 16 == 0:
                self.progress(done / len(steps))
            yield step

    def come_back(self, rewritten: set[tuple[Any, str, int]]) -> None:
        """A change of frame drops poses that are not keyed yet. They are put back, but for the `rewritten` curves."""
        self.scene.frame_set(self._now[0], subframe=self._now[1])
        for owner, path, index, value in self._unkeyed:
            if (owner, path, index) not in rewritten:
                _set(owner, path, index, value)
        bpy.context.view_layer.update()


def _unkeyed_changes(now: float) -> Iterator[tuple[Any, str, int, Any]]:
    for block in (*bpy.data.objects, *bpy.data.shape_keys, *bpy.data.cameras, *bpy.data.lights):
        for curve in actions.curves(block.animation_data) if block.animation_data else ():
            try:
                value: Any = block.path_resolve(curve.data_path)
                value = value if isinstance(value, int | float) else value[curve.array_index]
            except (ValueError, IndexError, TypeError):  # a curve for something that this block does not have
                continue
            if isinstance(value, int | float) and abs(value - curve.evaluate(now)) > 1e-6:
                yield block, curve.data_path, curve.array_index, value


def _set(owner: Any, path: str, index: int, value: Any) -> None:
    current = owner.path_resolve(path)
    if not isinstance(current, int | float):
        current[index] = value
    elif not path.endswith("]"):
        setattr(owner.path_resolve(path, False).data, path.rpartition(".")[2], value)
    else:  # a custom property
        prefix, rest = naming.split_path(path)
        if rest.startswith('["'):
            (owner.path_resolve(prefix) if prefix else owner)[bpy.utils.unescape_identifier(rest[2:-2])] = value
