"""Rows as lines of text that fit a given width."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from edge.watch.fleet import TREND_LENGTH, Row

UNKNOWN = "-"
GAP = "  "
TROUBLE = ("fault", "invalid", "stale", "offline")
BLOCKS = "▁▂▃▄▅▆▇█"
ASCII_BLOCKS = "_.-=*#"
MIN_TREND_SPAN_BPM = 10  # so that a steady pulse looks steady
MIN_NAME_WIDTH = 16


def blocks_for(encoding: str | None) -> str:
    try:
        BLOCKS.encode(encoding or "ascii")
    except (UnicodeError, LookupError):
        return ASCII_BLOCKS
    return BLOCKS


def sparkline(values: Sequence[float | None], blocks: str) -> str:
    known = [value for value in values if value is not None]
    if not known:
        return ""
    span = max(max(known) - min(known), MIN_TREND_SPAN_BPM)
    floor = (max(known) + min(known) - span) / 2
    return "".join(
        " " if value is None else blocks[round((value - floor) / span * (len(blocks) - 1))]
        for value in values
    )


def age_text(age_s: float | None) -> str:
    if age_s is None:
        return UNKNOWN
    for unit, length_s in (("s", 1), ("m", 60), ("h", 3600)):
        if age_s < 100 * length_s:
            return f"{max(age_s, 0) // length_s:.0f}{unit}"
    return f"{age_s // 86400:.0f}d"


def _number(name: str, spec: str) -> Callable[[Row], str]:
    return lambda row: (
        format(row.reading.numbers[name], spec) if row.reading and name in row.reading.numbers else UNKNOWN
    )


def _occupied(row: Row) -> str:
    return {True: "yes", False: "no", None: UNKNOWN}[row.reading.occupied if row.reading else None]


@dataclass(frozen=True)
class _Column:
    title: str
    width: int
    rank: int  # the highest is the first to go when the terminal is narrow
    text: Callable[[Row], str]
    left: bool = False

    def cell(self, text: str) -> str:
        if len(text) > self.width:
            # Names differ at the end as often as at the start, and half a number would be a wrong one.
            head = (self.width - 1) // 2
            text = f"{text[:head]}~{text[len(text) - (self.width - 1 - head) :]}" if self.left else "#"
        return text.ljust(self.width) if self.left else text.rjust(self.width)


class Layout:
    """The columns that fit in `width` cells, or all of them for None."""

    def __init__(self, rows: Sequence[Row], width: int | None, blocks: str = BLOCKS) -> None:
        columns = [
            _Column("STATE", 7, 0, lambda row: row.status, left=True),
            _Column("OCC", 3, 7, _occupied, left=True),
            _Column("ACT", 4, 8, _number("activity", ".0%")),
            _Column("HR", 3, 1, _number("hr_bpm", ".0f")),
            _Column("HR TREND", TREND_LENGTH, 5, lambda row: sparkline(row.trend, blocks)),
            _Column("BR", 4, 3, _number("breath_rate_bpm", ".1f")),
            _Column("SDNN", 4, 6, _number("sdnn_ms", ".0f")),
            _Column("RMSSD", 5, 4, _number("rmssd_ms", ".0f")),
            _Column("LF/HF", 5, 10, _number("lf_hf", ".1f")),
            _Column("AGE", 4, 2, lambda row: age_text(row.age_s)),
            _Column("NOTE", 18, 9, lambda row: row.note, left=True),
        ]
        name_width = max([len("UNIT"), *(len(row.name) for row in rows)])
        if width is not None:

            def spare() -> int:
                return width - sum(len(GAP) + column.width for column in columns)

            while len(columns) > 1 and spare() < min(name_width, MIN_NAME_WIDTH, width // 3):
                columns.remove(max(columns, key=lambda column: column.rank))
            name_width = max(min(name_width, spare()), len("UNIT"))
        self._columns = [_Column("UNIT", name_width, 0, lambda row: row.name, left=True), *columns]
        self._width = width

    def header(self) -> str:
        return GAP.join(column.cell(column.title) for column in self._columns)[: self._width].rstrip()

    def line(self, row: Row) -> str:
        return GAP.join(column.cell(column.text(row)) for column in self._columns)[: self._width].rstrip()


def totals(rows: Sequence[Row]) -> str:
    """Such as `12 units: 7 occupied, 4 vacant, 1 offline`."""

    def kind(row: Row) -> str:
        if row.reading is None or row.status in TROUBLE:
            return row.status
        return {True: "occupied", False: "vacant", None: "unknown"}[row.reading.occupied]

    counts = Counter(map(kind, rows))
    kinds = ("occupied", "vacant", "unknown", "waiting", *TROUBLE)
    parts = ", ".join(f"{counts[name]} {name}" for name in kinds if counts[name])
    return f"{len(rows)} unit{'s' * (len(rows) != 1)}: {parts}" if rows else "no units yet"
