"""One thing that was checked, how it came out, and what to do about it."""

import textwrap
from dataclasses import dataclass
from typing import Literal

Level = Literal["ok", "info", "warn", "FAIL"]
_INDENT = " " * 18


@dataclass(frozen=True)
class Finding:
    level: Level
    topic: str
    detail: str
    remedy: str = ""

    def text(self, width: int) -> str:
        lines = _wrapped(f"{self.level:<6}{self.topic:<12}", self.detail, width)
        if self.remedy:
            lines += _wrapped(f"{_INDENT}-> ", self.remedy, width)
        return "\n".join(lines)


def failure(topic: str, message: str) -> Finding:
    """From an error's message, which already ends in its remedy."""
    return Finding("FAIL", topic, message)


def _wrapped(start: str, text: str, width: int) -> list[str]:
    # Device names come from outside, and must not steer the terminal.
    text = "".join(character if character.isprintable() else "?" for character in text)
    indent = " " * len(start)
    return textwrap.wrap(
        text,
        width,
        initial_indent=start,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
