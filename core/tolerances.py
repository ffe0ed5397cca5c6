"""What "exact" means, and the tolerances that several modules share, each with its reason.

Blender stores and evaluates transforms in 32 bits, which hold about seven digits. A tolerance that one module alone
needs is named at the top of that module.
"""

# The promise, as docs/exactness.md states it.
EXACT = 1e-4  # of the largest entry in a 3×3 part, and in world units for a position
EXACT_PER_UNIT = 2e-6  # more for a position, for each unit of the largest coordinate: about 16 steps of 32 bits
HALF_FRAME_FACTOR = 10  # half frames may be this many times further off, since only motion blur sees them

FLOAT32_NOISE = 2e-7  # of a number's size: two steps of 32 bits, so a smaller change is only rounding
FLOAT64_NOISE = 1e-9  # for numbers near 1: far more than our own 64-bit rounding adds up to, and less than 32 bits show
NEGLIGIBLE = 1e-6  # for numbers near 1: what a trip through Blender's 32-bit matrices can add, so it counts as zero
SAME_VALUE = 1e-6  # of a channel's value, or of 1 if that is smaller: what keying or an editor may change by rounding
PARALLEL = 1 - 1e-6  # the cosine between two axes that count as one: about a twelfth of a degree
ON_HINGE = EXACT / 10  # an origin that is this near to a hinge lies on it
