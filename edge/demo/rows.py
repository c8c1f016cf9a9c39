"""A summary's payload as a line narrow enough to leave room for the truth."""

from collections.abc import Mapping
from typing import Any

HEADER = f"{'signal':>8}  {'state':<6} {'heart':>6} {'breath':>6} {'rmssd':>6}  {'note':<11}"


def row(payload: Mapping[str, Any]) -> str:
    minutes, seconds = divmod(payload["end_s"], 60)
    clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    figures = " ".join(figure(payload[name]) for name in ("hr_bpm", "breath_rate_bpm", "rmssd_ms"))
    note = "" if payload["reason"] in (None, payload["state"]) else payload["reason"]
    return f"{clock:>8}  {payload['state']:<6} {figures}  {note:<11}"


def figure(value: float | None) -> str:
    return f"{'-':>6}" if value is None else f"{value:6.1f}"
