"""A finding of the library as the JSON that the page draws."""

from collections.abc import Iterable
from typing import Any

from geomfl.output.section import Section
from geomfl.web.page_words import in_page_words, page_sentences


def section_view(section: Section, cautions: Iterable[str] = ()) -> dict[str, Any]:
    """The section, and the `cautions` that no reader of it may miss."""
    return {
        "heading": section.heading,
        "lead": in_page_words(section.lead),
        "isBad": section.is_bad,
        "cautions": page_sentences(cautions),
        "header": list(section.header),
        "rows": list(map(list, section.rows)),
        "textColumns": section.text_columns,
        "remarks": page_sentences(section.remarks),
    }
