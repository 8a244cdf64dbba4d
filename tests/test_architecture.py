import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "geomfl"
MAY_IMPORT = {
    "inputs": set(),
    "routing": set(),
    "solver": set(),
    "network": {"inputs"},
    "output": {"inputs", "network", "planning"},
    "planning": {"inputs", "network", "routing", "solver"},
}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_follow_the_flow_of_data(part):
    source = "".join(path.read_text(encoding="utf-8") for path in (PACKAGE / part).rglob("*.py"))
    imported = set(re.findall(r"(?:from|import) geomfl[._](\w+)", source))
    parts = {*MAY_IMPORT, "api", "result", "batch", "cli"}
    assert imported & parts <= {part, *MAY_IMPORT[part]}
