"""Arcs: stretches between pose keys that play as one turn about one hinge.

One real F-curve, the angle curve, says when the poses are, how far each turns and how the turn eases. The location and
rotation keys between the poses are fitted to it. To follow one refit from start to end, begin at `refitting.refit`.
"""
