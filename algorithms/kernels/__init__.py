"""The compiled kernels. `native/` holds their source; only the build and the JIT fallback import it.

Building and loading them is the only I/O in `algorithms`.
"""
