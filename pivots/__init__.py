"""Where a pivot comes from."""
