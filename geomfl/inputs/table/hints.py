"""What the user may say about their files when the files do not say it themselves."""

import codecs
from dataclasses import dataclass, fields
from typing import Self

from geomfl.errors import GeomflError
from geomfl.options import Options


@dataclass(frozen=True)
class Hints:
    """One set of hints serves every file of a run, so each applies only where it fits."""

    crs: str | None = None
    coordinates: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    layer: str | None = None
    spare_rows: bool = False
    """No option, but the reader's own word: a few damaged rows need not refuse the file."""

    @classmethod
    def of(cls, options: Options) -> Self:
        return cls(*(getattr(options, hint.name) for hint in fields(cls)[:-1]))

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise GeomflError(
                    f"--encoding {self.encoding!r} is not a known encoding. "
                    "Usual ones are utf-8, cp1252, cp1251, gbk and cp932."
                ) from None
