"""Which column of a log holds what: by --columns and by the headers. A doubt is a question."""

from collections.abc import Collection, Sequence

from geomfl._core.wording import did_you_mean, quote, quote_all
from geomfl.errors import Doubt, GeomflError
from geomfl.inputs.cells.dates import SAMPLE_ROWS
from geomfl.inputs.records.incidents import MOMENTS
from geomfl.inputs.records.log_headers import (
    MEANINGS,
    PLAIN_ID,
    label_claim,
    moment_claim,
    preference,
)
from geomfl.inputs.table import limits, names
from geomfl.inputs.table.sheet import Sheet
from geomfl.options import LogOptions


def named_columns(sheet: Sheet, options: LogOptions) -> dict[str, list[str]]:
    """The columns that the user has named, by field. No column means that there is none."""
    found = {}
    for name, text in (options["columns"] or {}).items():
        known = {names.key(one): one for one in MEANINGS} | {"time": "received", "id": "incident"}
        if not (field := known.get(names.key(name))):
            raise GeomflError(
                f"--columns has no field {quote(name)}. It takes FIELD=COLUMN. "
                + did_you_mean(name, list(MEANINGS))
                + (" Name the place with --coordinates." if names.familiarity(name) == 2 else "")
            )
        found[field] = _columns_in(sheet, text, "--columns", field in MOMENTS) if text else []
    if options["time_column"]:
        columns = _columns_in(sheet, options["time_column"], "--time-column", True)
        if found.setdefault("received", columns) != columns:
            raise GeomflError("--time-column and --columns both say when the calls came. Keep one.")
        # Were the dispatch taken for the call as well, no call would seem to wait.
        if is_claimed(columns[-1], "dispatched") and found.get("dispatched", columns) == columns:
            found |= {"dispatched": columns, "received": []}
    if names.CALL_RESULTS.issubset(sheet.columns):
        # The times that a simulation carried along are those of only one of the call's units.
        return {one: [] for one in MOMENTS} | {"incident": ["id"], "received": ["time"]} | found
    return found


def _columns_in(sheet: Sheet, text: str, flag: str, may_be_two: bool) -> list[str]:
    wanted = [text] if sheet.find(text) or not may_be_two else text.split(",")
    columns = [column for column in map(sheet.find, wanted) if column]
    if len(columns) != len(wanted) or len(columns) > 2:
        two = ", or a date's and a time's with a comma between" if may_be_two else ""
        raise GeomflError(
            f"{sheet.label} has no column {quote(text)}. Give {flag} one of "
            f"{quote_all(sheet.columns)}{two}."
        )
    return columns


def is_claimed(column: str, field: str) -> bool:
    return (claim := moment_claim(column)) is not None and claim.field == field


def ask(sheet: Sheet, field: str, problem: str, columns: Sequence[str], needed: bool) -> None:
    """Ask which column holds a field: as an error if it is `needed`, and else as a warning."""
    outcome = "" if needed else f" So {field} was not read."
    other = ", or with --time-column=NAME" if field == "received" else ""
    doubt = Doubt(
        f'{sheet.label}: {problem}{outcome} Name the right column, as in --columns="{field}=NAME"'
        f'{other}, or say that there is none with --columns="{field}=".'
    )
    choices = {f"{field}={one}": one for one in columns} | {f"{field}=": "None of them"}
    doubt.asking("columns", f"Which column of {sheet.label} holds {MEANINGS[field]}?", choices)
    if needed:
        raise GeomflError(doubt)
    sheet.warn(doubt)


def find_labels(
    sheet: Sheet, free: Collection[str], named: dict[str, list[str]], needs: Collection[str]
) -> dict[str, str]:
    """The columns of the incident, the unit, its kind and the priority, of those that are there."""
    claims = {one: claim for one in unclaimed(sheet, free, named) if (claim := label_claim(one))}
    found: dict[str, str | None] = {}
    for field in ("incident", "unit", "kind", "priority"):
        ranks = {one: claim.rank for one, claim in claims.items() if claim.field == field}
        ranks = {one: rank for one, rank in ranks.items() if is_filled(sheet, one)}
        if field == "incident" and field not in named:
            found[field] = _incident_column(sheet, ranks)
        else:
            found[field] = best_of(sheet, field, ranks, named, needed=field in needs)
    return {field: column for field, column in found.items() if column}


def unclaimed(sheet: Sheet, columns: Collection[str], named: dict[str, list[str]]) -> list[str]:
    """These columns, but for those that the user has named and those that a simulation made up."""
    taken = {column for own in named.values() for column in own}
    if {"wait_min", "response_min"} <= set(sheet.columns):
        taken |= {"vehicle", "response_min"}
    return [one for one in columns if one not in taken]


def best_of(
    sheet: Sheet, field: str, ranks: dict[str, int], named: dict[str, list[str]], *, needed: bool
) -> str | None:
    """The column that is named for a field, or else the best ranked. A tie is a question."""
    if field in named or not ranks:
        return next(iter(named.get(field, ())), None)
    best = min((rank, preference(one, field)) for one, rank in ranks.items())
    rivals = [one for one, rank in ranks.items() if (rank, preference(one, field)) == best]
    rivals = [one for one in rivals if names.key(one) == field] or rivals
    if all(sort_alike(sheet, rivals[0], other) for other in rivals[1:]):
        return rivals[0]
    ask(sheet, field, any_of(rivals, field), rivals, needed)
    return None


def any_of(columns: Sequence[str], field: str) -> str:
    return f"any of {quote_all(columns)} may be {MEANINGS[field]}."


def is_filled(sheet: Sheet, column: str) -> bool:
    return any(sheet.head(20).text(column)) or any(sheet.coded(column)[1])


def sort_alike(sheet: Sheet, one: str, other: str) -> bool:
    """Whether two columns part the rows in the same way, as a code and its description do."""
    return bool((sheet.coded(one)[0] == sheet.coded(other)[0]).all())


def _incident_column(sheet: Sheet, ranks: dict[str, int]) -> str | None:
    """The most telling column that is mostly filled with numbers. Words are a type of incident."""
    sample, usable = sheet.sample(SAMPLE_ROWS), {}
    for column, rank in ranks.items():
        cells = sample.text(column)
        numbered = sum(any(map(str.isdigit, one)) for one in cells)
        if (
            rank >= PLAIN_ID
            or 2 * numbered > (cells != "").sum()
            or len(set(cells)) > len(cells) / 2
        ):
            is_sparse = not limits.are_few((cells == "").sum(), len(cells))
            usable[column] = (rank >= PLAIN_ID, is_sparse, rank)
    if not usable:
        return None
    best, own = min(usable, key=usable.__getitem__), sheet.find("id")
    return own if own in usable and sort_alike(sheet, own, best) else best
