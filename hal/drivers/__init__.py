"""One module a kind of hardware. Each driver is a plain Source; hal.live supervises it."""
