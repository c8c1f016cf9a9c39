#!/bin/bash
# Runs the installed service under a real systemd and udev, in an emulated x86 Debian with 512 MiB and
# a USB serial port. service_vm_guest.sh holds the checks.
#
# Needs root, mmdebstrap, qemu-system-x86 and 6 GB of disk. The machine has no network, and takes about
# 15 minutes. Its base system and wheels are kept in VM_CACHE.
set -euo pipefail
cd "$(dirname "$0")/../.."

cache=${VM_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/radarbeat/vm}
mkdir -p "$cache"
work=$(mktemp -d "$cache/run-XXXX")
trap 'rm -rf --one-file-system "$work"' EXIT

if [[ ! -d $cache/base ]]; then
    packages=systemd-sysv,udev,dbus,kmod,sudo,procps,linux-image-amd64
    packages+=,python3,python3-venv,python3-dev,build-essential,mosquitto,mosquitto-clients
    mmdebstrap --variant=minbase --include="$packages" bookworm "$work/base" ${VM_APT_SOURCES:+"$VM_APT_SOURCES"}
    mv "$work/base" "$cache/base"
fi
cp -a "$cache/base" "$work/root"
mkdir "$work/root/checkout"
git ls-files -z | xargs -0 cp --parents -t "$work/root/checkout"
python3 -m pip download --quiet --python-version 3.11 --only-binary :all: --dest "$cache/wheels" \
    "$work/root/checkout"
cp -a "$cache/wheels" "$work/root/wheels"

# Emulation is far too slow for pip or a whole kernel build, so both run here. The kernels are built
# again for the emulated CPU, and the service is shown this machine's cpuinfo so that it accepts them.
inside() {
    unshare --mount --net --pid --fork --mount-proc="$work/root/proc" chroot "$work/root" \
        env -i PATH=/usr/bin:/bin "$@"
}
inside PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels /checkout/deploy/install.sh
rm "$work/root"/opt/radarbeat/current/kernels/*
inside RADARBEAT_KERNEL_DIR=/opt/radarbeat/current/kernels /opt/radarbeat/current/venv/bin/python -c '
import llvmlite.binding, algorithms.kernels.build
llvmlite.binding.get_host_cpu_name = lambda: "nehalem"
algorithms.kernels.build.build()'
cat /proc/cpuinfo >"$work/root/cpuinfo"
mkdir "$work/root/etc/systemd/system/radarbeat.service.d"
cat >"$work/root/etc/systemd/system/radarbeat.service.d/checks.conf" <<'TEXT'
[Service]
BindReadOnlyPaths=/cpuinfo:/proc/cpuinfo
WatchdogSec=90
TEXT
cat >"$work/root/etc/radarbeat/radarbeat.toml" <<'TEXT'
source = "serial-text:/dev/ttyUSB0"
rate = 100
carrier_ghz = 24
device_id = "office"
broker = "mqtt://127.0.0.1"
TEXT
cat >"$work/root/etc/systemd/system/checks.service" <<'TEXT'
[Service]
ExecStart=/checkout/tests/external/service_vm_guest.sh
ExecStopPost=systemctl poweroff --force --force
StandardOutput=tty
TTYPath=/dev/ttyS0
TEXT
mke2fs -q -t ext4 -d "$work/root" "$work/disk" 4G

breathe() {
    python3 -u - <<'PYTHON' 2>/dev/null || true
import itertools, math, random, time
start_s = time.monotonic()
for n in itertools.count():
    time.sleep(max(0, start_s + n / 100 - time.monotonic()))
    phase = math.sin(2 * math.pi * n / 400)
    print(*(round(2048 + 900 * f(phase) + random.gauss(0, 2)) for f in (math.cos, math.sin)), sep=",")
PYTHON
}
breathe | timeout 3600 qemu-system-x86_64 -accel tcg -cpu Nehalem -m 512 -display none -vga none -nic none -no-reboot \
    -kernel "$work/root/vmlinuz" -initrd "$work/root/initrd.img" \
    -append 'root=/dev/vda rw quiet systemd.wants=checks.service' \
    -drive "file=$work/disk,format=raw,if=virtio,cache=unsafe" -serial "file:$cache/console.log" \
    -device qemu-xhci -chardev stdio,id=radar -device usb-serial,chardev=radar >/dev/null
cat "$cache/console.log"
grep -q 'all checks passed' "$cache/console.log"
