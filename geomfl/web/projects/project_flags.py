"""The flags beside a project that exists: those that made it are recognised, and others refused."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from geomfl._core.declared_options import EVERY
from geomfl._core.publish import files_of
from geomfl.errors import GeomflError
from geomfl.network import cache
from geomfl.network.network import DeferredNetwork, Network
from geomfl.options import flag_of
from geomfl.web.projects.project_file import members_of
from geomfl.web.uploads import parts_of

Marks = Mapping[str, tuple[str, str]]
"""For each flag, a digest of what was typed and one of the content. Neither gives a path away."""
OF_ANY_PROJECT = ("threads", "units")
"""The options that change no figure, and so are honoured beside any project."""


def marks_of(network: Network | None, flags: Mapping[str, Any]) -> Marks:
    """The marks of the roads and of the other `flags` that were given."""
    roads = network.area if isinstance(network, DeferredNetwork) else {"network": network}
    given = {**roads, **flags}.items()
    return {
        name: _mark(name, value)
        for name, value in given
        if value is not None and name not in OF_ANY_PROJECT
    }


def _mark(name: str, value: Any) -> tuple[str, str]:
    is_file = name not in EVERY or EVERY[name].is_file
    if is_file and (paths := files_of(value)):
        return _digest(str(value).encode()), _content_of(parts_of(paths[0]))
    if not is_file or isinstance(value, Mapping):
        return (_digest(repr(value).encode()),) * 2
    return (_content_of(value.graph if isinstance(value, Network) else value),) * 2


def _content_of(thing: Any) -> str:
    """A digest of a file with its parts, a table or a graph. Anything else has none."""
    with suppress(AttributeError):
        if parts := members_of(thing).values():
            return _digest(
                *(cache.digest_of(one) if isinstance(one, Path) else one for one in parts)
            )
    return ""


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def compared(path: Path, made_from: Marks, given: Marks) -> list[str]:
    """Refuse flags that did not make this project. Return a warning if their files have changed."""
    new, altered = [], []
    for name, (typed, content) in given.items():
        then = made_from.get(name)
        if not then or (typed != then[0] and not (content and content == then[1])):
            new.append(flag_of(name))
        elif content != then[1]:
            altered.append(flag_of(name))
    if new:
        it = "it" if len(new) == 1 else "them"
        raise GeomflError(
            f"{' and '.join(new)} cannot be used with {path.name}, which exists and was not made "
            f"with {it} as given. Leave {it} out and make the change on the page, or name a new "
            "project."
        )
    if not altered:
        return []
    return [
        f"The file of {' and of '.join(altered)} has changed or gone since {path.name} was made, "
        "and was not read. The project has its own copy. To use a new file, open it on the page."
    ]
