"""Helpers that write the messages of `InputError`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from ...errors import InputError as InputError


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice of which `word` is most likely a misspelling, if there is one."""
    by_look = {_look(choice): choice for choice in choices}
    close = get_close_matches(_look(word), by_look, n=1, cutoff=cutoff)
    return by_look[close[0]] if close else None


def _look(word: str) -> str:
    return word.lower().replace("0", "o")  # R0 is often typed with a letter


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    choices = list(choices)
    if close := nearest(word, choices):
        return f'Did you mean "{close}"?'
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {', '.join(choices[:20])}{', ...' if len(choices) > 20 else '.'}"


def missing_extra(subject: str, library: str, extra: str) -> InputError:
    """The error for an optional library that is not installed."""
    return InputError(
        f"{subject} needs {library}, which is not installed. In the folder of epilanes, run: "
        f'pip install ".[{extra}]"'
    )


@contextmanager
def in_users_code(
    subject: str, when: str, hint: Callable[[Exception], str] = lambda _: ""
) -> Iterator[None]:
    """Say which of a user's functions failed, and when. Its own traceback is kept as the cause."""
    try:
        yield
    except Exception as error:
        what = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}."
        raise InputError(f"{subject} failed {when}: {what}{hint(error)}") from error
