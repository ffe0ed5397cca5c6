"""From the keys as they are now to the poses and arcs that they imply. `target_arcs.py` calls each step."""
