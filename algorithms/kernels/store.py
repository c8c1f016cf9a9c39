"""Where built kernels are kept, under a name that changes whenever they must be rebuilt."""

import os
import sys
import zlib
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np

_CPU_KEYS = ("vendor_id", "model name", "flags", "Features", "CPU implementer", "CPU part")


def kernel_dir() -> Path:
    if chosen := os.environ.get("RADARBEAT_KERNEL_DIR"):
        return Path(chosen)
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "radarbeat", "kernels")


def cpu_identity() -> str:
    """What decides which instructions the compiler may use."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    return "\n".join([os.uname().machine, *sorted({line for line in lines if line.startswith(_CPU_KEYS)})])


def source_files() -> list[Path]:
    here = Path(__file__).parent
    return [here / "formats.py", here / "build.py", *sorted((here / "native").glob("*.py"))]


def module_name() -> str:
    source = b"".join(path.read_bytes() for path in source_files())
    platform = f"{sys.version} {np.__version__} {cpu_identity()}".encode()
    return f"radarbeat_kernels_{zlib.crc32(source):08x}_{zlib.crc32(platform):08x}"


def module_path() -> Path:
    return kernel_dir() / (module_name() + EXTENSION_SUFFIXES[0])


def checksum(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"


def is_whole(path: Path) -> bool:
    """Whether the module is as it was built. Loading one that a power cut has cut short would crash."""
    try:
        return path.with_suffix(".crc").read_bytes() == checksum(path).encode()
    except OSError:
        return False
