"""Numbers as people type them into the page. What could mean two things is refused."""

import re
import unicodedata

from geomfl.errors import GeomflError

_DECIMAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_SUFFIXES = {
    "min": {"min|mins|minutes?": 1, "s|sec|seconds?": 60},
    "km": {"km": 1},
    "share": {"%": 100},
}
"""For each unit, the words that may follow a number, and what they divide it by."""
_EXAMPLES = {"min": "minutes, as 1.5 or 1:30", "share": "a share, as 0.3 or 30 %"}


def typed_number(text: str, label: str, unit: str = "") -> float:
    """The number in the field with this label. `unit` is min, km, share or empty."""
    # NFKC would make 1½ into 11/2 and 2² into 22, so it is used on neither.
    typed = "".join(
        unicodedata.normalize("NFKC", one) if unicodedata.category(one) != "No" else one
        for one in text.strip().lower()
    )
    if unit == "min" and (clock := re.fullmatch(r"(\d+):([0-5]\d)(?: ?min)?", typed)):
        return float(clock[1]) + int(clock[2]) / 60
    if re.fullmatch(r"[1-9]\d{0,2}( \d{3})+", typed):
        return float(typed.replace(" ", ""))
    # The page writes 1.125 minutes itself, but nobody counts calls to three places.
    if found := re.fullmatch(rf"([1-9]\d{{0,2}})[{',' if unit else '.,'}](\d{{3}})", typed):
        small = f"{float('.'.join(found.groups())):g}"
        small += "0" if len(small.partition(".")[2]) == 3 else ""
        raise GeomflError(
            f"“{label}”: {text.strip()} could mean two things. "
            f"Write {found[1]}{found[2]} or {small}."
        )
    for suffix, divisor in {"": 1, **_SUFFIXES.get(unit, {})}.items():
        if found := re.fullmatch(rf"([-+]?{_DECIMAL}(?:e[-+]?\d+)?) ?(?:{suffix})", typed):
            return float(found[1].replace(",", ".")) / divisor
    wanted = _EXAMPLES.get(unit, "one number")
    raise GeomflError(f"“{label}” cannot be {text.strip()!r}. Write {wanted}.")
