"""From poses and arcs back to curves that play them. `writer.py` calls each step."""
