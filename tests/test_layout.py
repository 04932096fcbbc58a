"""Imports run one way, and the public names are the promised ones."""

import ast
from importlib import import_module

import pytest
from support import ROOT

LAYERS = ("controller", "constraints", "hdl", "sim", "cli")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if getattr(node, "module", None) else ""
            yield from (start + alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_layer_imports_a_higher_one(layer):
    higher = tuple(f"gridbar.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    paths = list((ROOT / layer).rglob("*.py"))
    assert paths
    assert [(path, name) for path in paths for name in imports_of(path) if name.startswith(higher)] == []


def test_the_public_names_are_those_in_the_manual():
    public = {}
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py") if "__all__" in path.read_text()):
        module = import_module(
            ".".join(["gridbar", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
        )
        if module.__all__:
            public[module.__name__] = {name for name in module.__all__ if hasattr(module, name)}
    rows = (
        line.split("`")[1::2]
        for line in (ROOT / "docs" / "api.md").read_text().splitlines()
        if line.startswith("| `gridbar.")
    )
    assert public == {module: set(names) for module, *names in rows}
