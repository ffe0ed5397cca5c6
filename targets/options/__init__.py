"""Blender's tool options in Object Mode and Pose Mode. Each is an `OptionEffect` that follows the turn."""
