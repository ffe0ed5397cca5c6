"""The sub-panels, for everything but the main job."""

from bpy.types import Context, UILayout

from .. import settings
from ..jobs import from_settings
from ..scene import selection
from ..settings import Settings
from . import widgets


class Extra(widgets.Sidebar):
    bl_parent_id = "PIVOT_ROTATE_PT_main"
    bl_options = {"DEFAULT_CLOSED"}
    modes: set[str]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode in cls.modes

    def form_with_axis(self, scene: Settings) -> UILayout:
        """The axis is the main panel's. It is drawn here only while that does not show it."""
        layout = self.form()
        if "axis" not in from_settings.source_names(from_settings.of_scene(scene)):
            widgets.axis(layout, scene)
        return layout


class PIVOT_ROTATE_PT_find(Extra):
    bl_label = "Find Pivot"
    modes = selection.MODES

    def draw(self, context: Context) -> None:
        column = self.layout.column()
        column.operator("pivot_rotate.pivot_from_selection", text="From Selection", icon="RESTRICT_SELECT_OFF")
        column.operator("pivot_rotate.find_pivot", text="From Two Poses", icon="CON_ROTLIKE")


class PIVOT_ROTATE_PT_copies(Extra):
    bl_label = "Copies"
    modes = {"OBJECT"}

    def draw(self, context: Context) -> None:
        scene = settings.of(context)
        layout = self.form_with_axis(scene)
        column = layout.column()
        for name in ("count", "copies_angle", "linked"):
            column.prop(scene, name)
        layout.operator("pivot_rotate.rotate_copies", icon="MOD_ARRAY")


class PIVOT_ROTATE_PT_animate(Extra):
    bl_label = "Animate"
    modes = {"OBJECT", "POSE"}

    def draw(self, context: Context) -> None:
        scene = settings.of(context)
        layout = self.form_with_axis(scene)
        if scene.source != "ANGLE":
            layout.prop(scene, "angle")
        frames = layout.column(align=True)
        frames.prop(scene, "frames", index=0, text="First Frame")
        frames.prop(scene, "frames", index=1, text="Last")
        layout.prop(scene, "easing")
        layout.prop(scene, "repeat")
        layout.operator("pivot_rotate.animate", text="Animate Turn", icon="KEY_HLT")
        layout.separator()
        column = layout.column()
        column.operator("pivot_rotate.arc_between_keys", icon="SPHERECURVE")
        column.operator("pivot_rotate.refit_arcs", icon="FILE_REFRESH")
        column.operator("pivot_rotate.rotate_animation", text="Rotate Animation", icon="ANIM")
