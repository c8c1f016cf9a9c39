#!/bin/bash
# Checks radarbeat against Home Assistant's real MQTT integration. Arguments go to pytest.
#
# Needs Mosquitto, a C compiler and Python 3.13 (on PATH, in pyenv, or named by HA_PYTHON). The first
# run puts Home Assistant, about 600 MB, in HA_VENV. HA_VERSION picks another release.
set -euo pipefail
cd "$(dirname "$0")/../.."

version=${HA_VERSION:-2025.4.4}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/radarbeat
export HA_VENV=${HA_VENV:-$cache/home-assistant-$version}

find_python() {
    local candidate
    for candidate in "${HA_PYTHON:-python3.13}" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.13*/bin/python; do
        if "$candidate" -c '' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "Home Assistant needs Python 3.13; name one in HA_PYTHON" >&2
    return 2
}

PATH=$PATH:/usr/sbin
command -v mosquitto >/dev/null || { echo "Mosquitto is not installed" >&2; exit 2; }
if [[ ! -x $HA_VENV/bin/pip ]]; then
    ha_python=$(find_python)
    "$ha_python" -m venv "$HA_VENV"
fi
"$HA_VENV/bin/pip" install --quiet "homeassistant==$version" paho-mqtt==2.1.0

python=.venv/bin/python
if ! "$python" -c 'import pytest, hypothesis' 2>/dev/null; then
    python3 -m venv "$cache/checks"
    python=$cache/checks/bin/python
    "$python" -m pip install --quiet --editable . pytest hypothesis
fi
exec "$python" -m pytest -v tests/external/home_assistant_check.py "$@"
