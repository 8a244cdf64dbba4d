"""The tree is as docs/architecture.md draws it, and imports follow the flow of data."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = sorted([*(ROOT / "geomfl").rglob("*.py"), *(ROOT / "cli").rglob("*.py")])
SHARED = {"_core", "errors", "options", "__version__"}
MAY_IMPORT = {
    "_core": set(),
    "inputs": set(),
    "routing": set(),
    "solver": set(),
    "simulation": {"routing"},
    "network": {"inputs"},
    "planning": {"inputs", "network", "routing", "solver", "simulation"},
    "calibration": {"inputs", "network", "routing", "planning"},
    "output": {"inputs", "network", "planning", "calibration", "simulation"},
    "api": {"inputs", "network", "planning", "calibration", "output", "results"},
    "batch": {"inputs", "network", "planning", "output", "api", "results"},
    "web": {"inputs", "network", "planning", "output", "api", "results"},
    # A command may open an area, load kernels and check its folder early. All else goes through
    # the API.
    "cli": {"network", "planning", "output", "batch", "cli"},
}


def imports_of(path):
    """The parts of geomfl that a module imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if hasattr(node, "module") else alias.name
                yield from re.findall(r"^geomfl[._](\w+)", name)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_follow_the_flow_of_data(part):
    folder = ROOT / ("cli" if part == "cli" else f"geomfl/{part}")
    found = {(name, path) for path in folder.rglob("*.py") for name in imports_of(path)}
    assert found
    assert [one for one in found if one[0] not in {part, *SHARED, *MAY_IMPORT[part]}] == []


def test_a_command_takes_nothing_from_the_planning_but_its_warm_up():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "cli").rglob("*.py"))
    assert set(re.findall(r"geomfl\.planning\b\.?(\w*)", source)) == {"warm_up"}


def test_the_top_level_holds_what_users_import_and_parts_with_a_rule():
    top = {path.relative_to(ROOT / "geomfl").parts[0] for path in (ROOT / "geomfl").rglob("*.py")}
    assert top - set(MAY_IMPORT) == {
        "__init__.py",
        "errors.py",
        "options.py",
        "results.py",
    }


def test_the_page_draws_the_folders_that_there_are():
    page, drawn, above = (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), set(), []
    for indent, name in re.findall(r"^    ( *)(\w+)/ ", page, re.M):
        above[len(indent) // 2 :] = [name]
        drawn.add(ROOT.joinpath(*above))
    assert {path for path in drawn if not path.is_dir()} == set()
    assert {path.parent for path in MODULES} <= drawn
    names = {path.name for path in (*MODULES, *(ROOT / "tests").rglob("*.py"))}
    assert set(re.findall(r"\w+\.py", page)) <= names


def test_no_two_modules_of_the_library_share_a_name():
    names = Counter(path.stem for path in (ROOT / "geomfl").rglob("*.py"))
    assert [name for name, count in names.items() if count > 1] == ["__init__"]


def test_every_module_says_what_it_is_for():
    silent = [one for one in MODULES if not ast.get_docstring(ast.parse(one.read_text("utf-8")))]
    assert silent == []
