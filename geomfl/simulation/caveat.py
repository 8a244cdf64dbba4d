"""A warning that a reader of the figures must see too."""


class Caveat(str):
    """A warning of something that flatters the figures.

    Its text names files and flags. `plain` says the same without them, to stand beside the figures.
    """

    plain: str

    def __new__(cls, warning: str, plain: str = "") -> "Caveat":
        caveat = super().__new__(cls, warning)
        caveat.plain = plain
        return caveat
