"""The kernels as they would be written in plain floats."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def exact_directions(cloud, shape):
    return np.linalg.svd(cloud, full_matrices=False)[2][: shape.rank]


def iterated_directions(cloud, shape):
    """A few rounds of subspace iteration from square waves, as the kernel does."""
    size = cloud.shape[1]
    directions = np.sign(np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.arange(shape.rank)) / size + 1e-9))
    for _ in range(shape.rounds):
        directions = np.linalg.qr(cloud.T @ (cloud @ directions))[0]
    return directions.T


def project(signal, radius, shape, find_directions=iterated_directions):
    """The channels stand end to end."""
    places = np.hstack(
        sliding_window_view(np.arange(len(signal)).reshape(shape.channels, -1), shape.window, 1)
    )
    vectors = signal.astype(float)[places]
    taper = np.tile(np.hanning(shape.window + 2)[1:-1] ** 2 + 1e-3, shape.channels)
    total, weight = np.zeros(len(signal)), np.zeros(len(signal))
    for start in shape.starts(0, len(signal) // shape.channels):
        distances = np.abs(vectors - vectors[start]).max(axis=1)
        count = np.clip((distances <= radius).sum(), shape.min_neighbours, shape.max_neighbours)
        neighbours = vectors[np.argsort(distances, kind="stable")[:count]]
        centre = neighbours.mean(axis=0)
        directions = find_directions(neighbours - centre, shape)
        total[places[start]] += taper * (centre + (vectors[start] - centre) @ directions.T @ directions)
        weight[places[start]] += taper
    return total / weight


def correlate(signal, template):
    return sliding_window_view(signal.astype(float), len(template)) @ template


def piece_powers(signal, template, half):
    places = np.arange(len(template))
    pieces = [
        np.where((start <= places) & (places < start + 2 * half), template, 0)
        for start in range(-half, len(template), half)
    ]
    return sum(correlate(signal, piece) ** 2 for piece in pieces)


def self_likeness(frames, block, lags):
    padded = np.pad(frames.astype(float), ((lags, lags), (0, 0)))
    starts = lags + block * np.arange(len(frames) // block)[:, None] - np.arange(lags) // 2
    return np.array(
        [
            [
                (padded[at : at + block] * padded[at + lag : at + lag + block]).sum()
                for lag, at in enumerate(row)
            ]
            for row in starts
        ]
    )


def period_score(path, evidence, change_cost):
    """None for a path that moves too far at once."""
    changes = np.abs(np.diff(path))
    if (changes >= len(change_cost)).any():
        return None
    return int(evidence[np.arange(len(path)), path].sum() - change_cost[changes].sum())


def average(signal, starts, length):
    return sliding_window_view(signal.astype(float), length)[starts].mean(axis=0)


def every_path(times_ms, scores, earliest, costs):
    """The score of each possible set of intervals, by trying them all."""

    def link_cost(first, last, before_ms):
        interval_ms = times_ms[last] - times_ms[first]
        if first < earliest[last] or interval_ms >= len(costs.interval):
            return None
        cost = int(costs.interval[interval_ms])
        if before_ms is None:
            return cost + costs.chain - int(scores[first])
        step = abs(costs.log_interval[interval_ms] - costs.log_interval[before_ms])
        return cost + int(costs.change[min(step, len(costs.change) - 1)])

    paths = {frozenset(): 0}
    for count in range(2, len(times_ms) + 1):
        for beats in itertools.combinations(range(len(times_ms)), count):
            if np.diff(times_ms[list(beats)]).min() < costs.shortest_ms:
                continue
            for linked in itertools.product((False, True), repeat=count - 1):
                score, before_ms, intervals = 0, None, []
                for (first, last), is_linked in zip(itertools.pairwise(beats), linked, strict=True):
                    if not is_linked:
                        before_ms = None
                    elif (cost := link_cost(first, last, before_ms)) is None:
                        break
                    else:
                        score += int(scores[last]) - cost
                        before_ms = times_ms[last] - times_ms[first]
                        intervals.append((first, last))
                else:
                    paths[frozenset(intervals)] = score
    return paths


def _dense(layer, values, lowest):
    return np.clip(values @ (layer.weights.T / 1024) + layer.biases / 256, lowest, 2047 / 256)


def feed_forward(layers, measures):
    values = np.clip(measures, -8, 8)
    for layer in layers[:-1]:
        values = _dense(layer, values, 0)
    return _dense(layers[-1], values, -8)


def convolve(layers, measures):
    values = _dense(layers[0], np.clip(measures, -8, 8), 0)
    for number, layer in enumerate(layers[1:-1]):
        padded = np.pad(values, ((2**number, 2**number), (0, 0)))
        values = _dense(layer, np.hstack([padded[: len(values)], values, padded[-len(values) :]]), 0)
    return _dense(layers[-1], values, -8)


def pooled(layers, measures, frames):
    own, framing, *halving, joining, last = layers
    places = _dense(framing, frames, 0)
    for layer in halving:
        places = np.array([_dense(layer, places[k : k + 3].ravel(), 0) for k in range(0, len(places) - 2, 2)])
    return _dense(last, _dense(joining, np.append(_dense(own, measures, 0), places.mean(axis=0)), 0), -8)


def recurrent(layers, measures):
    values = _dense(layers[0], np.clip(measures, -8, 8), 0)
    for proposing, mixing in zip(layers[1:-1:2], layers[2:-1:2], strict=True):
        proposed, gates = np.hsplit(_dense(proposing, values, -8), 2)
        memory, recalled = 0, []
        for value, gate in zip(proposed, gates, strict=True):
            memory = memory + (1 + 255 / (1 + np.exp(-gate))) / 256 * (value - memory)
            recalled.append(memory)
        values = _dense(mixing, np.hstack([values, recalled]), 0)
    return _dense(layers[-1], values, -8)
