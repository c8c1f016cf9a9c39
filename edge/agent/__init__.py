"""The agent: source, pipeline, outbox, broker."""
