"""The list of the active target's saved pivots."""

from bpy.types import Context, Menu, UILayout

from .. import settings
from ..core.errors import PivotError
from ..pivots import saved
from ..scene import selection
from ..scene.naming import label
from . import widgets
from .extras import Extra

_MOST_ROWS = 8


class PIVOT_ROTATE_PT_saved(Extra):
    bl_label = "Saved Pivots"
    bl_options = set()
    modes = selection.MODES

    def draw(self, context: Context) -> None:
        layout, scene, target = self.layout, settings.of(context), selection.active()
        layout.operator("pivot_rotate.save_pivot", icon="PINNED").choose = True
        try:
            pivots = {} if target is None else saved.read(target)
        except PivotError as cause:
            widgets.message(layout, context, f"{label(target)}: {cause}", "ERROR")
            return
        names = list(pivots)
        chosen = names.index(scene.pivot_name) if scene.pivot_name in pivots else 0
        first = max(0, min(chosen - _MOST_ROWS // 2, len(names) - _MOST_ROWS))
        column = layout.column(align=True)
        for name in names[first : first + _MOST_ROWS]:
            row = column.row(align=True)
            _choice(row, name, pivots[name], is_chosen=scene.pivot_type == "SAVED" and scene.pivot_name == name)
            row.operator("pivot_rotate.rename_pivot", text="", icon="GREASEPENCIL").name = name
            remove = row.operator("pivot_rotate.remove_pivot", text="", icon="X")
            remove.name, remove.only_active = name, True
        if len(names) > _MOST_ROWS:
            layout.menu(PIVOT_ROTATE_MT_saved.__name__, text=f"All {len(names):,}")


class PIVOT_ROTATE_MT_saved(Menu):
    """Choose one of the pivots that are saved on the active object or bone"""

    bl_label = "Saved Pivots"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Context) -> None:
        target = selection.active()
        pivots = {} if target is None else saved.readable(target)
        for name, pivot in pivots.items():
            _choice(self.layout, name, pivot)
        if not pivots:
            self.layout.label(text="None is saved on it")


def _choice(layout: UILayout, name: str, pivot: saved.Saved, is_chosen: bool = False) -> None:
    layout.operator(
        "pivot_rotate.choose_pivot",
        text=name,
        translate=False,
        icon="DOT" if pivot.axis is None else "EMPTY_SINGLE_ARROW",
        depress=is_chosen,
    ).name = name
