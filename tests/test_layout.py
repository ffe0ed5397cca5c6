"""The direction of imports, and the one way into each feature."""

import ast
from importlib import import_module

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
    """The parts of each name that it imports, and whether that is one of ours, which are counted from the root."""
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((tuple(alias.name.split(".")), False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parts[: -node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            yield from (((*base, *module, alias.name), node.level > 0) for alias in node.names)


@pytest.fixture(scope="module")
def all_imports():
    return [(path, parts, is_ours) for path in MODULES for parts, is_ours in imports(path)]


def test_imports_are_relative_and_point_down(all_imports):
    for path, (name, *_), is_ours in all_imports:
        layer = path.with_suffix("").parts[0]
        assert DEPTH[name] >= DEPTH[layer] if is_ours else name != "pivot_rotate", (path, name)
        assert layer != "core" or name not in {"bpy", "bmesh"}, path


def test_a_features_init_is_the_only_way_in(all_imports):
    from_outside = [
        (path, parts)
        for path, parts, is_ours in all_imports
        if is_ours and parts[0] == "features" and parts[:2] != path.parts[:2]
    ]
    assert from_outside
    for path, (_, feature, *within) in from_outside:
        offered = import_module(f"pivot_rotate.features.{feature}").__all__
        if within:
            used = {".".join(within)}
        else:  # the package itself, whose attributes could reach its modules
            nodes = ast.walk(ast.parse((ROOT / path).read_text("utf-8")))
            used = {
                node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == feature
            }
        assert used <= set(offered), path


@pytest.mark.parametrize(
    ("feature", "importers"),
    [
        ("contact", {"jobs/contact.py", "operators/snapping.py"}),
        ("roll", {"jobs/rolling.py", "operators/roll.py", "panels/roll.py"}),
    ],
)
def test_a_feature_is_needed_only_by_its_job_and_its_interface(all_imports, feature, importers):
    package = ("features", feature)
    found = {path.as_posix() for path, parts, _ in all_imports if parts[:2] == package and path.parts[:2] != package}
    assert found == importers
