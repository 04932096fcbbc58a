"""The tree keeps its shape: small folders, imports that run one way, and the promised public names."""

import ast
from collections import Counter, defaultdict, namedtuple
from importlib import import_module
from importlib.util import resolve_name

from support import ROOT

LAYERS = ("controller", "constraints", "hdl", "sim", "cli")
# Lowest first. Every part of the controller needs a place here, so a new one cannot slip past the rule.
CONTROLLER_PARTS = [
    "support",
    "model",
    "headers",
    "algorithms",
    "offline",
    "admission",
    "controller",
    "link",
    "tables",
    "traffic",
    "streams",
]
UNBOUNDED_FOLDERS = ("controller/traffic", "cli/commands")
SOURCES = {
    path.relative_to(ROOT): ast.parse(path.read_text()) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")
}


def running_nodes(node):
    """Every node but those that only a type checker reads."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from running_nodes(child)


def imports_of(path, walk=ast.walk):
    """What `path` imports from gridbar, such as `["controller", "model", "errors", "InputError"]`."""
    package = ".".join(["gridbar", *path.parent.parts])
    for node in walk(SOURCES[path]):
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = "." * node.level + (f"{node.module}." if node.module else "") if hasattr(node, "level") else ""
            names = (resolve_name(origin + alias.name, package).split(".") for alias in node.names)
            yield from (name[1:] for name in names if name[0] == "gridbar")


def package_of(path):
    """A folder just below a layer, with all that is in it, or else the layer's own files."""
    return path.parent.parts[:2]


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and not hasattr(namedtuple("Any", ""), name)


def test_no_folder_has_more_than_ten_source_files():
    paths = [*SOURCES, *(path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.cpp"))]
    counts = Counter(path.parent.as_posix() for path in paths)
    assert counts["controller/model"] > 1
    assert [name for name, count in counts.items() if count > 10 and not name.startswith(UNBOUNDED_FOLDERS)] == []


def test_no_layer_imports_a_higher_one():
    uses = {(path.parts[0], name[0], str(path)) for path in SOURCES for name in imports_of(path) if name}
    assert ("sim", "controller", "sim/running/runner.py") in uses
    assert [use for use in uses if LAYERS.index(use[1]) > LAYERS.index(use[0])] == []


def test_no_part_of_the_controller_imports_a_higher_one():
    uses = {
        (path.parts[1].removesuffix(".py"), name[1], str(path))
        for path in SOURCES
        if path.parts[0] == "controller" and path.parts[1] != "__init__.py"
        for name in imports_of(path, running_nodes)
        if name[1:3] != ["model", "errors"]  # which imports nothing, and which everything may raise
    }
    assert ("headers", "model", "controller/headers/base.py") in uses
    assert [use for use in uses if CONTROLLER_PARTS.index(use[1]) > CONTROLLER_PARTS.index(use[0])] == []


def test_no_module_uses_another_packages_underscore_name():
    owners, uses = defaultdict(set), set()
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
                owners[node.name].add(package_of(path))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                owners[node.id].add(package_of(path))
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                if ast.unparse(node.value) not in ("self", "cls", "super()"):
                    uses.add((path, node.attr))
                elif isinstance(node.ctx, ast.Store):
                    owners[node.attr].add(package_of(path))
    assert uses
    # A name with no owner is a library's.
    found = {(str(path), name) for path, name in uses if owners[name] and package_of(path) not in owners[name]}
    for path in SOURCES:
        foreign = (name for name in imports_of(path) if tuple(name[:2]) != package_of(path))
        found |= {(str(path), word) for name in foreign for word in name if is_private(word)}
    assert found == set()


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
