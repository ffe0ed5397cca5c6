"""Arcs: stretches between pose keys that are one turn about one hinge.

Every change goes the same way. A `Sheet` reads the pose keys and strips the inner ones, a job edits the poses, and
`rebuilding` fits the inner keys again and stores the `record`.
"""
