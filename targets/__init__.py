"""Applying a turn, checking it, and taking it back."""
