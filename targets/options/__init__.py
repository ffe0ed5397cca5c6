"""Blender's tool options in Object Mode and Pose Mode. Each is an `Effect` that follows the turn."""
