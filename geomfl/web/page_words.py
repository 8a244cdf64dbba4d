"""The library's messages in the words of the page."""

import re

from geomfl.web.controls import CONTROLS

_FLAG = re.compile(r"""(?<!\w)'[^']*'(?!\w)|(?<![^ (])--([a-z-]+)(?: (?:N|FILE)\b|( [\d.]*\d))?""")
"""A quoted name, which is left alone; or a flag, and any number after it."""


def in_page_words(text: str) -> str:
    """A terminal's message, with the page's controls in place of their flags."""

    def named(found: re.Match[str]) -> str:
        name = (found[1] or "").replace("-", "_")
        if name in CONTROLS:
            return f"“{CONTROLS[name]}”{found[2] or ''}"
        return "a demand file" if name == "demand" else found[0]

    return _FLAG.sub(named, text)
