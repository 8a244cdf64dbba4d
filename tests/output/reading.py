"""What a reader sees on a report, worked out without geomfl's own notation."""

import html
import re


def clock(minutes):
    seconds = round(60 * minutes)
    return f"{seconds // 60}:{seconds % 60:02}"


def text_of(markup):
    """The words of some HTML, with single spaces."""
    markup = re.sub(r"(?s)<(script|style|noscript)\b.*?</\1>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def parts_of(page):
    """The words of a report's header, of what follows it, and of its closing part."""
    markup = page.read_text(encoding="utf-8").partition("<body>")[2]
    return [text_of(one) for one in re.split(r'</header>|<footer id="method">', markup)]
