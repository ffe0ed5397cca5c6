"""Changing arcs after they were keyed: their hinge, their place, and their origin."""
