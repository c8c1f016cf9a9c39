"""The names that `--method` and `--demod` take. The first of each is the default."""

METHODS = (
    "lopass-tmf",
    "no-lopass",
    "tmf",
    "tmf-svd",
    "tmf-fixed",
    "modwt",
    "notch",
    "lopass",
    "bandpass",
)
DEMODULATORS = ("auto", "arctan", "linear", "i", "q")
