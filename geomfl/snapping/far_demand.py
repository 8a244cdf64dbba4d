"""Whether an estimated demand lies mostly beyond the district that the fleet serves.

The roads of a file or a download often run on into the next town. With no boundary their streets
count as demand, and a plan sends vehicles there.
"""

from dataclasses import dataclass

REMEDY = "Give the outline of the area that you serve with --boundary, or its calls with --demand."


@dataclass(frozen=True)
class FarDemand:
    """This `share` of the estimated demand lies more than so many `km` from every vehicle."""

    share: float
    km: float

    def sentence(self, distance: str) -> str:
        """The finding, with the `km` written as this `distance`."""
        return (
            f"The area looks too large for this fleet: {100 * self.share:.0f} % of the estimated "
            f"demand lies more than {distance} from every vehicle. These results count every "
            "street on the map, also those that other services may cover."
        )

    def warning(self, distance: str = "") -> str:
        """The finding and its remedy."""
        return f"{self.sentence(distance or f'{self.km:.1f} km')} {REMEDY}"
