"""Which data-blocks use which, by Blender's own count."""

from collections import defaultdict
from collections.abc import Iterable

import bpy
from bpy.types import ID, Scene

from ..core.graphs import reachable


class References:
    """An index of the whole file, which is good until a pointer in it changes."""

    def __init__(self) -> None:
        self._used: dict[ID, list[ID]] = defaultdict(list)
        for block, users in bpy.data.user_map().items():
            for user in users:
                self._used[user].append(block)

    def needed_by(self, blocks: Iterable[ID]) -> list[ID]:
        """Return the blocks and all that they use, directly or not. A scene is listed without its contents."""
        return reachable(blocks, lambda block: () if isinstance(block, Scene) else self._used.get(block, ()))
