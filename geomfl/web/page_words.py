"""The library's messages in the words of the page, which has no flags, commands or paths.

A message is written once, with flags (see `errors`). Here a remedy is first reworded to what the
page offers. Then an option that has a control is called by its label, and a file by what it is.
A remedy that still needs a terminal is left out, and a fact names its option in plain words.
"""

import html
import re
import tempfile
from collections.abc import Iterable
from functools import lru_cache

from geomfl._core.declared_options import EVERY
from geomfl.web.controls import CONTROLS

_REWORDED = {
    r", take a larger area, or raise --max-snap": ", or take a larger area",
    r", or raise --max-snap| or --max-snap(?= would)": "",
    r"further than --max-snap": "too far",
    r"the area, the file and --crs": "the area and the file",
    r"(any )?--crs(?=[.;])(?<!with --crs)(?<!with any --crs)": "its coordinate system",
    r"(pass|give) it (with|as) --network": "open it as the roads",
    r"Use --network": "Open a file of its roads",
    r"(Keep only your area,|Clip them) with --bbox or --boundary": "Open a smaller extract",
    r", as --crs[= ]\S+ would have them": "",
    r", or check --date-order": "",
    r"around it, or use --bbox or --boundary": "around it",
    r" ?geomfl network shows them, so that you can mend them\.": "",
    r"Use plan, with --max-moves[= ]0": "Plan with --max-moves at 0",
    r"Use plan or evaluate, or ask": "Ask",
    r"Raise --time-limit": "Try a smaller area, or fewer moves",
    r"Give --spread to": "Open it again, and choose the streets, to",
    r"give --encoding": "save it as UTF-8",
    r"Give another --encoding, or none": "Save it as UTF-8",
    r"give your calls an hour as --rate": "fill in --rate",
    r"--remove[= ](\d+) is too": r"Removing \1 is too",
    r"left out by --only": "left out by your choice of calls",
    r"list them in --priorities": "say which priority is the most urgent",
    r"unless it is given --needs": "unless you choose under --needs",
    r"calibrate on the days since then": "calibrate on an export of the days since then",
    r"Without --hospitals": "Without a file of hospitals",
    r"(pass|give) (it|that) as (the )?--demand": r"open \2 as the demand",
    r"give it as --log(, with --fleet)?": "open it as one",
    r"the --demand": "the demand",
    r"give the outline of its area with --boundary, .* --demand": "open its calls as the demand",
    r"Give --demand[= ]FILE": "Open a file of demand",
    r"(Give|give) --fleet too: ": r"\1 a fleet too: ",
    r"give --zones a file": "open a file",
    r"give them as --closures": "shut them on the map",
    r"any --closures": "any roads that are shut",
    r"any --candidates and --closures": "any candidate sites and shut roads",
    r"any --candidates": "any candidate sites",
    r"Name fewer (sites|posts) with --candidates": r"Open a file of fewer candidate \1",
    r"Try --candidates": "Open a file of candidate sites",
    r"--speeds sets": "a file of speeds sets",
    r"Give --calibration as well, or leave it out": "Calibrate first, or leave it blank",
    r"Leave out --when": "Clear --when",
    r"Or leave out --hospitals": "Or take the hospitals off the desk",
    r"without --calibration": "without a calibration",
    r"Open them with --profile[= ](\S+), or": r"Choose the profile \1, or",
    r"run geomfl calibrate with this --log and --fleet, then give --calibration": "calibrate",
    r"run geomfl calibrate": "calibrate on a dispatch export",
    r"give it to geomfl calibrate too": "calibrate again",
    r"Write it again with `geomfl calibrate`": "Calibrate again",
    r"run geomfl simulate --log": "replay the dispatch export",
    r"geomfl simulate follows": "a replay follows",
    r" a \.gpkg from `geomfl network`,": " a .gpkg that geomfl wrote,",
    r"a network from `geomfl network`": "a network that geomfl wrote",
    r"Raise --capacity, or put": "Put",
    r"Raise --capacity, or add vehicles with --add": "Add vehicles",
    r"Try --objective[= ]squared": "Try the aim “Fewer long waits”",
    r"--objective[= ]worst": "The aim “Shortest longest wait”",
    r"--objective[= ]\w+ cannot": "That aim cannot",
    r"Give --calls[= ]N, ": "Set --calls to ",
    r"Give --rate and": "Fill in --rate and",
    r"or give --scatter": "or fill in --scatter",
    r"Give --when hours": "Set --when to hours",
    r"give --when hours": "set --when to hours",
    r"With --busy-min[= ]0": "With --busy-min at 0,",
    r"(each call|[Ee]ach) takes --busy-min": r"\1 takes the usual --busy-min",
    r"Give (it|such a file) to geomfl serve at the start": "Name it when you start the desk",
    r"the fleet table(?=[,:])": "The fleet",
    r"the closures table(?=[,:])": "The shut roads",
}
"""What the page says in place of a phrase that suits only a terminal."""
_FILES = {
    "fleet": "the fleet",
    "demand": "a demand file",
    "log": "the dispatch export",
    "network": "the roads",
    "calibration": "a calibration",
    "zones": "the zones",
    "hospitals": "the file of hospitals",
    "candidates": "the file of candidate sites",
    "closures": "the shut roads",
    "speeds": "the file of speeds",
    "priorities": "the order of priorities",
}
"""What the page has, but not as a field."""
_SETTINGS = {
    "only": "the choice of rows",
    "columns": "the choice of columns",
    "crs": "the coordinate system",
    "decimal": "the decimal mark",
    "layer": "your choice",
    "timezone": "the time zone",
    "trips": "a file of trips",
    "against": "the other fleet",
    "from": "the kind of station",
    "out": "the output",
}
"""What a fact calls an option that has no field, such as one that a question has settled."""

_QUOTED = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)""")
_HELD = re.compile("\ue000(\\d+)\ue001")
"""A stand-in for quoted text, which is the user's own and is left alone."""
_FLAG = re.compile(
    rf"(?<![^ (])--(?P<name>[a-z][a-z-]*)(?:[= ](?P<value>{_HELD.pattern}|[\d.,]*\d))?"
)
_KEYWORD = re.compile(r"`([a-z_]+)(=[^`]*)?`")
"""An option as Python spells it, in the notes of a desk that a program started."""
_COMMAND = re.compile(r"geomfl (serve|network|calibrate|simulate|plan|evaluate|stations)\b")
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[^a-z ]|geomfl |\S+\.\w)")
_REMEDY = re.compile(
    r"(If|To|For|Or|Check|Choose|Clip|Correct|Give|Install|Keep|Leave|Lower|Name|Raise|Say|Try|Use"
    r"|Write|Add|Export|Fill|Start|Get|Move|Close|Free)\b"
)
_ALTERNATIVE = re.compile(r", or |; ")
_PART_OF_PAGE = re.compile(
    r'(?P<terminal><div class="terminal">.*?</div>)|<(script|style|title|bdi)\b.*?</\2>|<[^>]*>'
    r"|(?P<text>[^<]+)",
    re.DOTALL,
)


def in_page_words(text: str) -> str:
    """A message as the page shows it. Nothing may be left of one that was only a remedy."""
    return _reworded(text, tempfile.gettempdir())


def page_sentences(texts: Iterable[str]) -> list[str]:
    """Each message in the page's words, less those of which nothing is left."""
    return list(filter(None, map(in_page_words, texts)))


def page_in_page_words(page: str) -> str:
    """A command's HTML page, less what suits only a terminal. The user's own names are kept."""

    def reworded(part: re.Match[str]) -> str:
        text = html.unescape(re.sub(r"[ \r\n]+", " ", part["text"] or ""))
        if _FLAG.search(text) or _COMMAND.search(text):
            return html.escape(in_page_words(text), quote=False)
        return "" if part["terminal"] else part[0]

    return _PART_OF_PAGE.sub(reworded, re.sub(r"<code>(--[^<]*)</code>", r"\1", page))


@lru_cache(1000)
def _reworded(text: str, temporary: str) -> str:
    # The desk's own folders have no blanks in their names, but those above them may.
    text = re.sub(rf"{re.escape(temporary)}[/\\]+(?:[^/\\\s]+[/\\]+)+", "", text)
    quoted: list[str] = []

    def hold(found: re.Match[str]) -> str:
        quoted.append(found[0])
        return f"\ue000{len(quoted) - 1}\ue001"

    text = _QUOTED.sub(hold, text.replace("\ue000", ""))
    text = re.sub(r"(?<![^ (])(?:/|[A-Z]:\\)(?:[^/\\\s]+[/\\])+(?=[^/\\\s])", "", text)
    text = _KEYWORD.sub(_as_flag, text)
    for phrase, own in _REWORDED.items():
        text = re.sub(phrase, own, text)
    text = " ".join(filter(None, map(_sentence, _SENTENCE_END.split(text))))
    text = _HELD.sub(lambda found: quoted[int(found[1])], text)
    return re.sub(r'“"([^"]*)"”', r"“\1”", text)


def _as_flag(keyword: re.Match[str]) -> str:
    if keyword[1] not in EVERY and keyword[1] not in _FILES:
        return keyword[0]
    return f"--{keyword[1].replace('_', '-')}{keyword[2] or ''}"


def _sentence(text: str) -> str:
    """One sentence, less the ways out that the page lacks, and with its flags named."""
    text = re.sub(r" \(--[a-z-]+\)", "", text)
    if _needs_terminal(text):
        heads = [text[: one.start()] for one in _ALTERNATIVE.finditer(text)]
        is_remedy = _REMEDY.match(text.lstrip()) or _COMMAND.search(text)
        shorter = (f"{head}." for head in heads[::-1] if _stands_alone(head))
        text = next(shorter, "" if is_remedy else text)
    named = _FLAG.sub(_named, _with_settings(text))
    return named[0].upper() + named[1:] if text.startswith("--") else named


def _needs_terminal(text: str) -> bool:
    names = {found["name"].replace("-", "_") for found in _FLAG.finditer(text)}
    return bool(names - CONTROLS.keys() - _FILES.keys() or _COMMAND.search(text))


def _stands_alone(head: str) -> bool:
    """Whether the start of a remedy is one itself, and not just its condition."""
    is_condition = head.startswith(("If", "To", "For")) and "," not in head
    return not (_needs_terminal(head) or is_condition)


def _with_settings(text: str) -> str:
    """Turn "give --turnout 2" into "set --turnout to 2", since the page has a field for it."""
    value = rf"(?P<flag>--[a-z-]+)[= ](?P<value>{_HELD.pattern}|[\d.]*\d)"
    text = re.sub(rf"\bgive {value}", r"set \g<flag> to \g<value>", text)
    text = re.sub(rf"\bGive {value}", r"Set \g<flag> to \g<value>", text)
    return re.sub(rf"\b(as in|with) {value}", r"\1 “\g<value>” under \g<flag>", text)


def _named(flag: re.Match[str]) -> str:
    name, value = flag["name"].replace("-", "_"), f" {flag['value']}" if flag["value"] else ""
    if name in CONTROLS:
        return f"“{CONTROLS[name]}”{value}"
    setting = f"the setting “{name.replace('_', ' ')}”" if name in EVERY else ""
    if not (noun := _FILES.get(name) or _SETTINGS.get(name) or setting):
        return flag[0]
    has_article = re.search(r"\b(a|no|any|the|same) $", flag.string[: flag.start()])
    return (noun.partition(" ")[2] if has_article else noun) + value
