"""What the terminal and the pages say about a plan's moves, its proof and its size."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from geomfl._core.wording import amount, counted, listing, measure_of, percent, proof_sentence

Summary = Mapping[str, Any]
_NAMED = 6


def changes_of(summary: Summary) -> str:
    """As "add 1 vehicle and move 3 of 8". It is empty if nothing changes."""
    added, removed = (len(summary.get(key, ())) for key in ("added", "removed"))
    moved, present = summary["moved"], summary["vehicles"] - added
    if not present:
        return f"place {counted(added, 'vehicle')}"
    parts = [f"add {counted(added, 'vehicle')}"] if added else []
    if removed:
        parts.append(f"remove {removed:,}" if added else f"remove {counted(removed, 'vehicle')}")
    if moved:
        of = f"the other {present:,}" if parts else counted(present, "vehicle")
        parts.append(f"move {of}" if parts and moved == present else f"move {moved:,} of {of}")
    return listing(parts) if parts else ""


def gain_shown(gain: float, summary: Summary) -> tuple[str, str]:
    """A gain as it shows in the mean or in the share in time: the figure, and its unit."""
    objective, demand = summary["settings"].get("objective"), summary.get("demand")
    if not demand or objective == "squared":
        return "", ""
    scale, unit = (60, "s a call") if summary["unit"] == "min" else (1000, "m a call")
    if objective == "coverage":
        scale, unit = 100 / summary["settings"]["target"][0], "points in time"
    return _figure(scale * gain / demand) if math.isfinite(gain) else "", unit


def gain_words(gain: float, summary: Summary) -> str:
    figure, unit = gain_shown(gain, summary)
    return figure and f"{figure} {unit}"


def gain_sentences(summary: Summary, best: tuple[str, float] | None) -> list[str]:
    """`best` is the id and the gain of the move that gains most."""
    sentences, unit = [], summary["unit"]
    if best and best[1] > 0:
        words, cost = gain_words(best[1], summary), f"{amount(best[1])} {unit}"
        plain = summary["settings"].get("objective", "mean") in ("mean", "worst")
        saves = (
            f"{cost} of response over {_figure(summary.get('demand', 0))} calls" if plain else cost
        )
        sentences.append(
            f"Moving {best[0]} gains most: with its own cost paid, it saves {saves}"
            f"{' in the total' * (not plain)}{f', or {words}' * bool(words)}."
        )
    if summary.get("worst"):
        sentences.append(
            "A move that gains little or less than nothing is for the longest response."
        )
    if slight := summary.get("slight_moves"):
        count, words = slight["moves"], gain_words(max(slight["most"], 0), summary)
        sentences.append(
            f"{counted(count, 'move')} gain{'s' * (count == 1)} next to nothing: "
            f"{words or amount(slight['most'])}{' at most' * (count > 1)}. To keep such vehicles "
            f"where they are, give --move-cost {slight['move_cost']:.10g}."
        )
    return sentences


def proof_sentences(summary: Summary) -> list[str]:
    """Figures are rounded so that they stay true."""
    sentences, unit, total = [], summary["unit"], proof_sentence(summary)
    if worst := summary.get("worst"):
        longest = f"{amount(summary['after']['max'])} {unit}"
        sentences.append(
            f"No plan has a longest response below this one's {longest}."
            if worst["at_least"] >= summary["after"]["max"]
            else f"The longest response is {longest}, and no plan's is below "
            f"{math.floor(100 * worst['at_least']) / 100:,.2f} {unit}."
        )
        total = total.replace("This plan", "Of those with no longer one, this plan")
    if (share := summary.get("within_at_most")) is not None and "needed" not in summary:
        target, reached = next(iter(summary["after"]["within"].items()))
        most = share if share <= reached else min(1.0, math.ceil(1000 * share) / 1000)
        free = ", even with all vehicles free" * bool(summary.get("busy"))
        sentence = f"No plan reaches more than {percent(most)} within {target} {unit}{free}."
        sentences += [sentence] * (most < 1)
    return [*sentences, total] if total and "needed" not in summary else sentences


def remarks_of(summary: Summary) -> list[str]:
    """What decides the longest response, and what the capacities do."""
    remarks = []
    if points := (summary.get("worst") or {}).get("points"):
        named = [f"{one['id']} ({one['lat']:.5f}, {one['lon']:.5f})" for one in points]
        remarks.append(
            f"It is decided at demand point{'s' * (len(points) > 1)} {listing(named)}. If that is "
            "a place that should not count, leave it out of the demand."
        )
    if capacity := summary.get("capacity"):
        full, split = capacity["full"], capacity["split_points"]
        remarks.append(
            f"{full:,} of {counted(summary['vehicles'], 'vehicle')} {'is' if full == 1 else 'are'} "
            f"full, and {counted(split, 'demand point')} {'is' if split == 1 else 'are'} split."
        )
    return remarks


def named(ids: Sequence[str]) -> str:
    return listing(list(ids[:_NAMED]), len(ids))


def aim_of(summary: Summary) -> str:
    """As "90 % within 4 min"."""
    share = f"{100 * summary['share']:.10g} %"
    share = percent(summary["highest_share"]) if falls_short(summary) else share
    return f"{share} within {next(iter(summary['after']['within']))} {summary['unit']}"


def falls_short(summary: Summary) -> bool:
    return bool(summary["highest_share"] < summary["share"] - 1e-9)


def size_sentences(summary: Summary) -> list[str]:
    """The proof of a sizing, what it means for the present fleet, and what is out of reach."""
    needed, least, present = summary["needed"], summary["needed_at_least"], summary["present"]
    if summary["busy"]:
        proof = (
            f"That is by {measure_of(summary)}, so chance may shift it by a vehicle or so. It is "
            f"proven that at least {least:,} are needed."
        )
    elif least == needed:
        proof = "It is proven that fewer cannot." * (needed > 1)
    else:
        proof = f"It is proven that {least - 1:,} cannot. For {needed - 1:,}, no plan was found."
    sentences = [proof]
    if present:
        more = f"{abs(needed - present):,} {'more' if needed > present else 'fewer'} than"
        now = percent(next(iter(summary["before"]["within"].values())))
        sentences.append(
            f"That is {more if needed != present else 'as many as'} the present {present:,}"
            + f", which reach {now} from where they stand." * now[0].isdigit()
            + "." * (not now[0].isdigit())
        )
    if falls_short(summary) and (lost := summary["out_of_reach"])["points"]:
        places = [
            f"{one['street'] or 'unnamed roads'} ({one['lat']:.5f}, {one['lon']:.5f})"
            for one in lost["places"]
        ]
        sentences.append(
            f"No site reaches {counted(lost['points'], 'demand point')} in time, with "
            f"{percent(lost['weight'] / summary['demand'])} of the demand. Most of that is at "
            f"{listing(places)}."
        )
    return list(filter(None, sentences))


def _figure(value: float) -> str:
    return f"{value:z,.{0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.1 else 2}f}"
