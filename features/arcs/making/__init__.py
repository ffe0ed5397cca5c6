"""The ways to make an arc: Animate Turn, Arc Between Keys, auto-keying and a pose that is keyed by hand."""
