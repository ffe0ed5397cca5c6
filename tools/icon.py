"""Draw the toolbar's icon, a door that swings about a dot, into viewport/icon.dat."""

from cmath import rect
from collections.abc import Iterator
from itertools import pairwise
from math import radians
from pathlib import Path

HINGE = 52 + 56j  # on a square of 255, from the bottom left
LIGHT, DIM, ACCENT = (229, 229, 229, 255), (140, 140, 140, 255), (255, 214, 80, 255)

Triangles = Iterator[tuple[complex, complex, complex]]


def at(radius: float, degrees: float) -> complex:
    return HINGE + rect(radius, radians(degrees))


def quad(a: complex, b: complex, c: complex, d: complex) -> Triangles:
    yield from ((a, b, c), (a, c, d))


def door(degrees: float) -> Triangles:
    near, far, side = at(38, degrees), at(178, degrees), rect(12, radians(degrees + 90))
    return quad(near - side, far - side, far + side, near + side)


def band(inner: float, outer: float, angles: range) -> Triangles:
    for start, end in pairwise(angles):
        yield from quad(at(inner, start), at(outer, start), at(outer, end), at(inner, end))


SHAPES = (
    (door(0), DIM),
    (door(80), LIGHT),
    (band(138, 154, range(11, 56, 4)), LIGHT),
    ([(at(118, 53), at(174, 53), at(146, 71))], LIGHT),
    (band(0, 26, range(0, 361, 20)), ACCENT),
)

if __name__ == "__main__":
    corners = [(corner, colour) for triangles, colour in SHAPES for triangle in triangles for corner in triangle]
    places = bytes(round(part) for corner, _ in corners for part in (corner.real, corner.imag))
    colours = bytes(part for _, colour in corners for part in colour)
    # Blender's format: a tag, the size and the offset of the square, each corner's place, and each corner's colour.
    header = b"VCO\0" + bytes((255, 255, 0, 0))
    (Path(__file__).resolve().parents[1] / "viewport" / "icon.dat").write_bytes(header + places + colours)
