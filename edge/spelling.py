"""The nearest valid word, for error messages."""

from collections.abc import Iterable


def suggestion(word: str, valid: Iterable[str]) -> str:
    """'; did you mean X?', or nothing where no valid word is close."""
    import difflib

    by_lower = {candidate.lower(): candidate for candidate in valid}
    word = word.lower()
    near = difflib.get_close_matches(word, by_lower, n=1, cutoff=0.65) or [
        candidate for candidate in by_lower if len(word) >= 3 and (word in candidate or candidate in word)
    ]
    return f"; did you mean {by_lower[near[0]]}?" if near else ""
