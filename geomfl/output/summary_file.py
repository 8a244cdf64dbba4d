"""summary.json, which also marks a folder as geomfl's."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    text = json.dumps(json_ready(summary), indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def summary_with(*keys: str, without: str = "") -> Callable[[str], bool]:
    """A test of whether a text is a summary of the kind that has these keys, and not that."""

    def recognise(text: str) -> bool:
        try:
            summary = json.loads(text)
        except ValueError:
            return False
        wanted = {"format", "version", *keys}
        return isinstance(summary, dict) and wanted <= set(summary) and without not in summary

    return recognise


def json_ready(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
