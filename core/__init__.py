"""The maths, in 64 bits, with no scene."""
