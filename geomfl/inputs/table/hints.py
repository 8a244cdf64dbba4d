"""What the user may say about their files when the files do not say it themselves."""

import codecs
from dataclasses import dataclass
from typing import Self

from geomfl._core.checked_options import Given, only
from geomfl.errors import GeomflError
from geomfl.inputs.table.names import key
from geomfl.options import FileOptions


@dataclass(frozen=True)
class Hints:
    """The options of `FileOptions`. They serve every file of a run, so each applies if it fits."""

    crs: str | None = None
    coordinates: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    layer: str | None = None
    spare_rows: bool = False
    """Whether a few damaged rows may be left out. The reader sets this, not the user."""
    swapped: bool = False
    """Whether the file has x where y should be. The desk sets this, once the user has agreed."""
    titles: tuple[str, ...] = ()
    """The names by which a sheet or layer says that it is the one wanted. The reader sets them."""

    @classmethod
    def of(cls, options: Given) -> Self:
        """The hints among any options."""
        return cls(**only(options, FileOptions))

    def asks_for(self, layer: str) -> bool:
        return key(layer) == key(self.layer or "") != ""

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise GeomflError(
                    f"--encoding {self.encoding!r} is not a known encoding. "
                    "Usual ones are utf-8, cp1252, cp1251, gbk and cp932."
                ) from None
