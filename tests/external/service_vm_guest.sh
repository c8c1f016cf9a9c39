#!/bin/bash
# The checks that service_vm.sh runs inside its virtual machine. They break the system they run on.
set -euo pipefail
grep -qw 'systemd.wants=checks.service' /proc/cmdline || { echo "run service_vm.sh instead" >&2; exit 2; }
set -E
trap 'echo "FAILED at line $LINENO"; journalctl --no-pager -n 60 -u radarbeat' ERR

group=/sys/fs/cgroup/system.slice/radarbeat.service
has() { [[ $(systemctl show --value -p "$1" radarbeat) == "$2" ]]; }
next_on() { mosquitto_sub -h 127.0.0.1 -t "radarbeat/office/$1" -C 1 -W 150; }
has_signal() { [[ $(next_on state) =~ \"state\":\"(vacant|still|moving) ]]; }
await() {
    local deadline=$((SECONDS + 900))
    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 2
    done
}

await has ActiveState active
await has_signal
[[ $(next_on health) == *'"kernels":"aot"'* ]]
[[ $(<"$group/memory.max") == $((384 << 20)) ]]
echo "ok: starts at boot under its memory cap, and reads the USB serial port"

[[ $(udevadm info /dev/ttyUSB0) == *ID_MM_DEVICE_IGNORE=1* ]]
[[ $(journalctl -u systemd-udevd) != *99-radarbeat.rules* ]]
echo "ok: udev takes the rules"

sleep 100 # long enough for the watchdog to bite if it were not fed
[[ $(journalctl -u radarbeat) != *'Watchdog timeout'* ]]
frozen=$(systemctl show --value -p MainPID radarbeat)
kill -STOP "$frozen"
await test ! -d "/proc/$frozen"
await has_signal
[[ $(journalctl -u radarbeat) == *'Watchdog timeout'* ]]
echo "ok: the watchdog restarts a frozen agent"

# A new release that gets as far as the service, and fails there.
working=$(readlink /opt/radarbeat/current)
if bash -c 'source /checkout/deploy/install.sh
    build_release() {
        release=$home/release-broken
        mkdir -p "$release/kernels" && cp "$previous"/{radarbeat.service,*.rules} "$release"
    }
    prove_release() { true; }
    main'; then false; fi
[[ $(readlink /opt/radarbeat/current) == "$working" ]]
has ActiveState active
await has_signal
echo "ok: a release that does not start is rolled back"

systemctl stop radarbeat
has Result success
[[ $(next_on availability) == offline ]]
echo "ok: stops cleanly and says offline"

# Both of numba's compilers, on one small function, inside the unit's sandbox.
cat >/compile.py <<'PYTHON'
import os, sys
sys.modules["scipy"] = None
import numba, numba.pycc
def double(x):
    return 2 * x
compiler = numba.pycc.CC("small")
compiler.use_nrt = False
compiler.output_dir = os.environ["RADARBEAT_KERNEL_DIR"]
compiler.export("double", "i8(i8)")(double)
compiler.compile()
sys.path.append(compiler.output_dir)
import small
assert small.double(2) == numba.njit(double)(2) == 4
PYTHON
printf '[Service]\nType=oneshot\nRestart=no\nWatchdogSec=0\nExecStart=\nExecStart=%s\n' \
    '/opt/radarbeat/current/venv/bin/python /compile.py' >/etc/systemd/system/radarbeat.service.d/z.conf
systemctl daemon-reload
systemctl start radarbeat
echo "ok: the sandbox lets kernels be built, loaded and JIT-compiled"

/opt/radarbeat/current/install.sh --uninstall --purge
has LoadState not-found
[[ $(getent passwd) != *radarbeat* && ! -e /opt/radarbeat ]]
echo "all checks passed"
