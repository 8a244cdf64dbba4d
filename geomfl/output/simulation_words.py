"""What the terminal and the page both say of a simulation."""

from typing import Any

from geomfl._core.wording import amount, counted, percent

Summary = dict[str, Any]


def headline(summary: Summary) -> str:
    if summary["overloaded"]:
        return "The fleet cannot carry this load"
    return f"The mean response is {amount(summary['response']['mean'])} min"


def calls_sentence(summary: Summary) -> str:
    settings, calls = summary["settings"], counted(summary["calls"], "call")
    first, last = summary["first_call"][:10], summary["last_call"][:10]
    source = f"of {settings['log']}, " + (f"{first} to {last}" if first != last else f"on {first}")
    if summary["source"] == "drawn":
        source = f"drawn at {settings['rate']:g} an hour for {summary['days']:g} days"
    fleet = counted(summary["vehicles"], "vehicle")
    return (
        f"Simulated: {calls} {source}, and {fleet}, busy {100 * summary['load']:.0f} % of the time."
    )


def figure_table(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """A header and rows, with a column for each fleet. One that is overloaded gets no averages."""
    fleets = [(summary["settings"]["fleet"], summary)]
    if move_up := summary["move_up"]:
        fleets = [("With move-up", summary), ("Without", move_up["without"])]
    if against := summary["against"]:
        fleets.append((against["file"] + ", with move-up" * bool(move_up), against))
    columns = [_column(fleet) for _, fleet in fleets]
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    return ["Simulated response", *(name for name, _ in fleets)], rows


def verdicts(summary: Summary) -> list[str]:
    """On the second fleet, and on move-up."""
    lines = []
    if (against := summary["against"]) and against["difference"] is None:
        lines.append(f"{against['file']} reaches none of the same calls.")
    elif against and (against["overloaded"] or summary["overloaded"]):
        lines.append("The two fleets are not compared, since a queue keeps growing.")
    elif against:
        lines.append(_compared(f"With {against['file']}", against["difference"]))
    if move_up := summary["move_up"]:
        if not (summary["overloaded"] or move_up["without"]["overloaded"]):
            lines.append(_compared("With move-up", move_up["difference"]))
        lines.append(
            f"It costs the crews {counted(move_up['moves'], 'move')} of "
            f"{move_up['minutes']:,.0f} min in all: {move_up['moves_per_call']:.2f} for each call, "
            f"and {move_up['moves_per_vehicle_day']:.1f} for each vehicle in a day."
        )
    return lines


def remarks(summary: Summary) -> list[str]:
    startup, left_out = summary["startup_min"], sum(summary["left_out"].values())
    lines = [
        f"A response is waiting for a free vehicle + {summary['measure']}"
        + f", with {startup:.2f} min for getting up to speed" * bool(startup)
        + ".",
        "In brackets: the 95 % confidence interval." * bool(summary["response"]["mean_interval"]),
        summary["minutes"]["note"],
        f"Left out of these figures: {counted(left_out, 'call')}." * bool(left_out),
    ]
    return list(filter(None, lines))


def _column(fleet: Summary) -> dict[str, str]:
    response, waiting = fleet["response"], fleet["waiting"]
    averages = {
        "Mean": f"{amount(response['mean'])} min{_span(response['mean_interval'])}",
        "90th percentile": f"{amount(response['p90'])} min{_span(response['p90_interval'])}",
        **{
            f"Within {target} min": percent(share) + _span(response["within_interval"][target], 100)
            for target, share in response["within"].items()
        },
    }
    return {
        **(dict.fromkeys(averages, "overloaded") if fleet["overloaded"] else averages),
        "Calls that waited": percent(waiting["share"]),
        "Longest wait": f"{waiting['max']:,.0f} min",
        "Vehicles busy": percent(fleet["load"]),
        "Driving": f"{fleet['driving']['km']:,.0f} km",
    }


def _span(interval: list[float] | None, scale: int = 1) -> str:
    decimals = 2 if scale == 1 else 1
    return (
        " ({:,.{d}f}–{:,.{d}f})".format(*(scale * end for end in interval), d=decimals)
        if interval
        else ""
    )


def _compared(opening: str, difference: Summary) -> str:
    change, interval = difference["mean"], difference["mean_interval"]
    if change == 0:
        return f"{opening}, the mean response is the same."
    way = "longer" if change > 0 else "shorter"
    fact = f"{opening}, the mean response is {abs(change):,.2f} min {way}"
    if interval is None:
        return f"{fact}. These calls are too few to say whether that is more than chance."
    if not difference["more_than_chance"]:
        margin = (interval[1] - interval[0]) / 2
        return f"{fact}, give or take {margin:,.2f}. That may be chance."
    return f"{fact}{_span(sorted(map(abs, interval)))}. That is more than chance."
