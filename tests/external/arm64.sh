#!/bin/bash
# Run the kernels on an emulated Cortex-A53, the Pi Zero 2 W's core, and compare their integers with this
# machine's. Needs Debian 12 with mmdebstrap and qemu-user-static, and Python 3.11 in .venv.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=$PWD/.venv/bin/python
work=${ARM64_DIR:-${TMPDIR:-/tmp}/radarbeat-arm64}

if [[ ! -e $work/ready ]]; then
    mkdir -p "$work"
    # shellcheck disable=SC2016  # apt expands it
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | head -n 1)
    mmdebstrap --variant=extract --arch=arm64 --include=python3.11,libstdc++6,libgomp1 \
        bookworm "$work/root" "$mirror"
    mapfile -t pinned < <("$python" -m pip freeze | grep -E '^(numpy|numba|llvmlite)==')
    "$python" -m pip install --quiet --target "$work/site" --only-binary :all: --python-version 3.11 \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 "${pinned[@]}"
    touch "$work/ready"
fi

# The emulated root has no C compiler, so the kernels take the JIT path there.
emulated() {
    PYTHONHOME=$work/root/usr PYTHONPATH=$work/site:$PWD RADARBEAT_KERNEL_DIR=$work/kernels \
        OPENBLAS_NUM_THREADS=1 NUMBA_CPU_NAME=cortex-a53 NUMBA_CPU_FEATURES=+neon \
        qemu-aarch64-static -cpu cortex-a53 -L "$work/root" "$work/root/usr/bin/python3.11" "$@"
}

here=$("$python" -m tests.algorithms.kernels.digest)
there=$(emulated -m tests.algorithms.kernels.digest)
echo "$(uname -m): ${here#*\"digests\": }"
echo "aarch64: ${there#*\"digests\": }"
[[ ${here#*\"digests\"} == "${there#*\"digests\"}" ]] || { echo "the integers differ" >&2; exit 1; }

"$python" -m tests.external.vector_check
emulated -m tests.external.vector_check
echo "the same integers, and vector code on both"
