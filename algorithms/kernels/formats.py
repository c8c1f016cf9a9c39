"""Number formats and size limits, shared by the kernels and their callers.

Together they bound every accumulator; docs/performance.md lists the sums.
"""

LOPASS_SAMPLE_MAX = 2**14 - 1  # so that a difference of two samples fits int16
LOPASS_MAX_SAMPLES = 6400
LOPASS_MAX_WINDOW = 128
LOPASS_MAX_NEIGHBOURS = 256
LOPASS_MAX_RANK = 8
CENTRED_BITS = 11  # a neighbourhood and its coefficients are shifted down to this magnitude
DIRECTION_BITS = 14  # unit vectors are Q14
ESTIMATE_BITS = 4  # the projected signal is Q4

MATCH_SAMPLE_MAX = 2**12 - 1
MATCH_MAX_TEMPLATE = 128
MATCH_MAX_BEATS = 512
HALF_PIECE = 16  # samples: a breath turns the heartbeat's gain little in twice this time

LIKENESS_SAMPLE_MAX = 2**11 - 1
LIKENESS_MAX_TERMS = 512  # a block's frames times its channels
PERIOD_MAX_BLOCKS = 256

PATH_MAX_PEAKS = 1024
PATH_MAX_STEPS = 24  # how many earlier peaks may be a peak's previous beat
PATH_MAX_SCORE = 2**16  # for one peak's score and for each cost
PATH_IMPOSSIBLE = -(2**29)

NETWORK_VALUE_BITS = 8  # a network's inputs, biases and outputs are Q8
NETWORK_VALUE_MAX = 2**11 - 1
NETWORK_WEIGHT_BITS = 10
NETWORK_WEIGHT_MAX = 2**12 - 1
NETWORK_MAX_INPUTS = 256
MEMORY_BITS = 15  # a memory has this many more fraction bits than a value, and its gate is Q15

# Each export's arguments, in numba's notation. All return nothing, and write to arrays passed in.
SIGNATURES = {
    "project": "i2[::1] i8 i4[::1] i8 i8 i8 i8 i8 i2[::1] i2[::1] i4[::1] i2[:,::1] i2[:,::1] i4[::1] "
    "i2[::1] i8[::1] i4[::1] i8[::1]",
    "correlate": "i2[::1] i2[::1] i4[::1]",
    "add_piece_powers": "i2[::1] i2[::1] i4[::1] i4[::1] i8[::1]",
    "energies": "i2[::1] i8 i4[::1]",
    "self_likeness": "i2[::1] i8 i8 i8 i4[:,::1]",
    "follow_period": "i4[:,::1] i4[::1] i4[:,::1] i4[::1]",
    "average": "i2[::1] i4[::1] i4[::1]",
    "search_path": "i4[::1] i4[::1] i4[::1] i4[::1] i4[::1] i4[::1] i8 i8 i4[:,::1] i4[:,::1] i4[::1] "
    "i4[::1] i4[:,::1] i4[::1] i4[::1]",
    "dense": "i2[:,::1] i2[:,::1] i2[::1] i8 i2[:,::1]",
    "remember": "i2[:,::1] i2[::1] i4[::1] i2[:,::1]",
    "moving_mean": "f8[::1] i8 f8[::1]",
    "smooth": "f8[:,:] i8 i8 f8[:,::1] f8[:,:]",
    "level": "f8[:,::1] i8 i8 f8 f8[:,::1] f8[:,::1]",
    "moments": "f8[:,::1] f8[:,::1]",
    "scale_products": "f8[:,::1] f8[:,::1] i8 f8[::1] f8[:,::1]",
    "round_within": "f8[::1] f8 i8 i2[::1]",
    "solve_normal": "f8[:,::1] f8[:,::1]",
    "turn": "c16[::1] c16[::1] c16[::1]",
    "bearing_about_zero": "c16[::1] c16[::1]",
    "quick_motion": "c16[::1] c16[::1] b1[::1] i8 c16[::1]",
    "steadiness": "f8[:,:,::1] f8[:,::1] i8[::1] f8[:,::1] c16[:,::1]",
    "resample": "f8[:,::1] f8 f8 f8[:,::1] f8[:,::1]",
}


def numba_signature(name: str) -> str:
    return f"void({', '.join(SIGNATURES[name].split())})"
