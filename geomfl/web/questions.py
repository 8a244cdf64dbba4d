"""A question for the user. The page shows it, and sends the action again with the answer."""

from collections.abc import Iterable, Mapping

from geomfl.errors import Doubt
from geomfl.web.page_words import in_page_words


class Question(Exception):  # noqa: N818
    """Raised by an action that cannot go on. The answer comes back as `answers[option]`.

    `choices` says what to call each answer, the likeliest first, and `picks` how many of them make
    one. `lines` are listed under the question, and `decline` labels the way out.
    """

    def __init__(
        self,
        option: str,
        text: str,
        choices: Mapping[str, str],
        *,
        picks: int = 1,
        lines: Iterable[str] = (),
        decline: str = "Do not open it",
    ) -> None:
        super().__init__(text)
        self.content = {
            "option": option,
            "text": text,
            "picks": picks,
            "choices": list(choices.items()),
            "lines": list(lines),
            "decline": decline,
        }


def question_of(doubt: Doubt, answers: Mapping[str, str]) -> Question:
    """The question that a reader's doubt holds."""
    choices = doubt.choices
    if doubt.option == "columns" and (earlier := answers.get("columns")):
        # The page keeps one answer for each option, so this one takes in those before it.
        choices = {f"{earlier};{value}": text for value, text in choices.items()}
    return Question(doubt.option, in_page_words(doubt.question), choices, picks=doubt.picks)


def ask_any(warnings: Iterable[str], answers: Mapping[str, str]) -> None:
    """Raise a question for the first warning that offers a choice and has no answer yet."""
    for one in warnings:
        if not (isinstance(one, Doubt) and one.option):
            continue
        # A doubt about a column is gone once it is answered, so each that is left is a new one.
        is_open = one.option == "columns" or one.option not in answers
        # The page has its own list of time zones.
        if is_open and (len(one.choices) > 1 or one.option == "timezone"):
            raise question_of(one, answers)
