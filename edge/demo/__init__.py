"""The parts of `radarbeat demo`."""
