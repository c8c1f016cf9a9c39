"""What `analyze`, `record` and `simulate` need beside their sources."""
