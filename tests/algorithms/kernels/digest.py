"""Checksums of every integer kernel's output on fixed input, to compare builds and machines."""

import json
import random
import zlib
from pathlib import Path

import numpy as np

from algorithms.kernels import calls, formats, loader
from algorithms.models import network, weights
from algorithms.motion.rhythms import no_rhythms


def digests():
    """Integers only, from Python's own generator, so the input is the same everywhere."""
    rng = random.Random(1)
    triangle = [abs(k * 37 % 4000 - 2000) * 14 - 14_000 + rng.randint(-300, 300) for k in range(1500)]
    rails = [rng.choice((-1, 1)) * formats.LOPASS_SAMPLE_MAX for _ in range(600)]
    outputs = {}
    for name, signal, shape in (
        ("project", triangle, calls.ProjectionShape(25, 2, 5, 48, 96, 3)),
        ("project two channels", triangle, calls.ProjectionShape(25, 4, 8, 48, 64, 2, 2)),
        ("project at full scale", rails, calls.ProjectionShape(128, 8, 64, 256, 256, 2)),
    ):
        outputs[name] = calls.Projector(shape, len(signal)).project(np.array(signal, np.int16), 900).copy()

    wave = np.array([rng.randint(-4095, 4095) for _ in range(3000)], np.int16)
    signal, template = calls.MatchSignal(wave), wave[700:828].copy()
    outputs["correlate"] = signal.correlate(template)
    outputs["piece_powers"] = signal.piece_powers(template)
    outputs["energies"] = signal.energies(128)
    outputs["average"] = signal.average(np.arange(0, 2800, 7, dtype=np.int32), 128)
    outputs["self_likeness"] = calls.self_likeness(wave.reshape(-1, 5), 25, 160)

    def table(count, high):
        return np.array([rng.randint(0, high) for _ in range(count)], np.int32)

    costs = calls.PathCosts(table(1900, 200), np.arange(1900, dtype=np.int32), table(500, 200), 280, 900)
    times_ms = np.cumsum(table(400, 250) + 20, dtype=np.int32)
    found = calls.PathSearch().search(times_ms, table(400, 900) - 400, np.zeros(400, np.int32), costs)
    outputs["search_path"] = np.concatenate(found)
    outputs["follow_period"] = np.append(
        *calls.follow_period(table(7800, 900).reshape(60, -1), table(9, 300))
    )
    runs = {
        "presence": lambda layers, rows: network.Recurrent(layers).process(rows),
        "lungs": network.convolve,
        "rhythm": network.pooled,
    }
    for name in sorted(path.stem for path in Path(weights.__file__).parent.glob("*.npy")):
        layers = weights.shipped(name)
        rows, more = (10, no_rhythms()[1].size) if name == "rhythm" else (300, 0)
        measures = (table(rows * (layers[0].weights.shape[1] + more), 512).reshape(rows, -1) - 128) / 256
        outputs[f"{name} model"] = 256 * runs.get(name, network.feed_forward)(layers, measures)
    assert all(values.any() for values in outputs.values())
    return {name: zlib.crc32(values.astype("<i8").tobytes()) for name, values in outputs.items()}


if __name__ == "__main__":
    print(json.dumps({"mode": loader.status().mode, "detail": loader.status().detail, "digests": digests()}))
