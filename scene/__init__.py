"""Blender's data as the add-on needs it."""
