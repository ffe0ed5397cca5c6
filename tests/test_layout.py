"""The direction of imports."""

import ast

import pytest

from support import ROOT

# A module may import from its own layer and from those after it.
LAYERS = [{"__init__"}, {"api"}, {"operators", "panels", "unasked", "viewport"}, {"settings"}]
LAYERS += [{name} for name in ("jobs", "features", "animation", "pivots", "targets", "scene", "core")]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
OUTSIDE = {"build", "dist", "examples", "tests", "tools"}
MODULES = sorted(
    path.relative_to(ROOT)
    for entry in ROOT.iterdir()
    if entry.name not in OUTSIDE and not entry.name.startswith(".")
    for path in ([entry] if entry.suffix == ".py" else entry.rglob("*.py"))
)


def imports(path):
    """The first part of each name that it imports, and whether that is one of ours."""
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split(".")[0], False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parts[: -node.level] if node.level else ()
            for alias in node.names:
                yield [*base, *(node.module or alias.name).split(".")][0], node.level > 0


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_imports_are_relative_and_point_down(path):
    layer = path.with_suffix("").parts[0]
    for name, is_ours in imports(path):
        assert DEPTH[name] >= DEPTH[layer] if is_ours else name != "pivot_rotate", name
        assert layer != "core" or name not in {"bpy", "bmesh"}
