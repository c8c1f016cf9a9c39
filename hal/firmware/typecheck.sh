#!/bin/sh
# Type-check the firmware against the RP2 stubs. Usage: hal/firmware/typecheck.sh [PYTHON_WITH_MYPY]
set -eu

stubs_version=1.29.0.post1
python=$("${1:-python3}" -c 'import sys; print(sys.executable)')
cd "$(dirname "$0")"

# The stubs shadow the standard library, so they stay out of the environment.
if [ ! -d "../../typings/micropython_rp2_stubs-$stubs_version.dist-info" ]; then
    "$python" -m pip install --quiet --upgrade --target ../../typings "micropython-rp2-stubs==$stubs_version"
fi
exec "$python" -m mypy --config-file mypy.ini ./*.py
