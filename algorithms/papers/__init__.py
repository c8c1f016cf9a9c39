"""The published methods, for comparison with the default. A default run never imports them."""
