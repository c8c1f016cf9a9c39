"""Summaries that the broker has not yet acknowledged, oldest first."""

from edge.outbox.location import outbox_path
from edge.outbox.queue import Batch, Outbox

__all__ = ["Batch", "Outbox", "outbox_path"]
