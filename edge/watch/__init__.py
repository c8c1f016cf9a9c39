"""The live table of `radarbeat watch`."""
