"""Where a board's roads and other inputs come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geomfl._core.checked_options import checked
from geomfl.inputs.points import Source
from geomfl.network.network import DeferredNetwork, Network
from geomfl.options import AreaOptions, FileOptions


@dataclass(frozen=True, eq=False)
class RoadSource:
    """How to open the roads. The history may hold many, so it does not keep the roads."""

    area: AreaOptions | None
    hints: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    given: Network | None = None
    """A program's own network, in place of an area."""
    upload: Path | None = None
    """The folder of the file, if it was dropped on the page."""
    built: Mapping[str | None, Network] = field(default_factory=dict)
    """The roads as a project holds them, by the profile of a scenario."""

    def area_for(self, profile: str | None) -> AreaOptions:
        """The area under a scenario's profile, or else under its own."""
        return checked(
            {**(self.area or {}), **({"profile": profile} if profile else {})}, AreaOptions
        )

    def opened(self, profile: str | None) -> Network:
        """The network under this profile. It is read when it is first needed."""
        if profile in self.built:
            return self.built[profile]
        if self.area is None:
            return self.given or self.built[None]
        return DeferredNetwork(self.area_for(profile), checked(self.hints, FileOptions), self.name)


@dataclass(frozen=True, eq=False)
class InputFile:
    """A file, and how to read it. A demand with no source is estimated from the streets."""

    source: Source | None = None
    hints: Mapping[str, Any] = field(default_factory=dict)
    upload: Path | None = None
    """Its folder, if the desk holds a copy of its own."""
