"""A package for each feature, with its maths, its record and its keys. Its `__init__.py` is the only way in.

Rotate needs none of them, but for the arcs that auto-keying makes.
"""
