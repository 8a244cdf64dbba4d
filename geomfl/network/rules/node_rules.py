"""What the tags of a point on a road mean for a vehicle: barriers, signals and signs."""

from collections.abc import Mapping
from dataclasses import dataclass

from geomfl.network.rules.profile import HEIGHT_KEYS, MODES, WEIGHT_KEYS, Access, Profile

MARKING_KEYS = ("barrier", "highway", "railway", *HEIGHT_KEYS, *WEIGHT_KEYS)
"""A point with none of these is a plain one."""
_FACING_KEYS = ("traffic_signals:direction", "stop:direction", "direction")
NODE_KEYS = (*MARKING_KEYS, *MODES, *_FACING_KEYS, "emergency", "locked", "stop")
"""Every tag that the rules look at."""

_PASSED = {
    *("no", "cattle_grid", "toll_booth", "border_control", "checkpoint", "entrance", "arch"),
    *("height_restrictor", "sally_port", "kerb", "bump_gate", "spikes"),
}
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate"}
_SIGNS = {
    ("highway", "traffic_signals"): "signal",
    ("highway", "stop"): "stop",
    ("highway", "give_way"): "give_way",
    ("railway", "level_crossing"): "level_crossing",
}


@dataclass(frozen=True)
class NodeRule:
    access: Access = Access.THROUGH
    sign: str = ""
    """What a vehicle halts or slows for here."""
    facing: str = ""
    """`forward` or `backward`, if the sign holds for one direction of its way alone."""


PLAIN = NodeRule()


def node_rule(tags: Mapping[str, str], profile: Profile) -> NodeRule:
    """Apply the road rules to one point."""
    if profile.free_flow:
        return PLAIN
    tags = {key: tags[key].strip().lower() for key in NODE_KEYS if key in tags}
    sign = next((sign for (key, value), sign in _SIGNS.items() if tags.get(key) == value), "")
    if sign == "stop" and tags.get("stop") == "all":
        sign = "all_stop"
    if tags.get("barrier") in (*_GATES, "toll_booth", "border_control", "checkpoint"):
        sign = "gate"
    facing = next((tags[key] for key in _FACING_KEYS if key in tags), "")
    one_sided = facing in ("forward", "backward") and sign not in ("", "gate")
    return NodeRule(_access(tags, profile), sign, facing if one_sided else "")


def _access(tags: Mapping[str, str], profile: Profile) -> Access:
    if not profile.fits(tags):
        return Access.SHUT
    if "barrier" not in tags:
        return Access.THROUGH
    barrier, tagged = tags["barrier"], profile.access(tags)
    if tagged is not None:
        return tagged
    if barrier in _PASSED:
        return Access.THROUGH
    # Nobody drives through a gate to save time, but it is opened for a call behind it.
    return Access.LOCAL if barrier in _GATES and tags.get("locked") != "yes" else Access.SHUT
