"""The pipeline's own time and memory, in this process."""

import gc
import sys
import time
import tracemalloc
import types
from collections import Counter
from dataclasses import replace
from unittest import mock

import numpy as np

from algorithms import pipeline
from algorithms.conditioning.machines import Machines
from algorithms.conditioning.resampling import Conditioner
from algorithms.heart.heart import HeartFinder
from algorithms.motion.meter import MotionMeter
from algorithms.pipeline import Pipeline
from algorithms.presence.presence import Presence
from algorithms.separation.separator import Separator
from algorithms.vitals.summary import Vitals
from hal.simulator import CeilingFan, Person, Scene, desk_work, still, vacant, walking

STEP_SAMPLES = 2500
BODY = Person(reflectors=4)
NEW_PEOPLE = Scene(
    [
        span
        for person in (replace(Person.random(identity), reflectors=4) for identity in range(8))
        for span in (walking(5, person), still(150, person), walking(5, person), vacant(20))
    ]
)
# Each lasts an hour, and has its target in times real time.
HOURS = {
    "a body of four reflectors": (Scene([still(3600, BODY)]), 900),
    "the same at a desk": (Scene(desk_work(3600, BODY), limit_s=3600), 400),
    "the same under a ceiling fan": (Scene([still(3600, BODY)], things=[CeilingFan(turns_per_min=84)]), 400),
    "an empty room": (Scene([vacant(3600)]), 2500),
}
STAGES = {
    "Resampling and damage": (Conditioner, "_convert_chunk"),
    "Measures of motion": (MotionMeter, "process"),
    "Presence model": (Presence, "process"),
    "Machines": (Machines, "process"),
    "Separation": (Separator, "process"),
    "Heart": (HeartFinder, "process"),
    "Breath's views": (pipeline, "read_views"),
    "Breath's pace and wave": (pipeline, "measure_breath"),
    "Trust, rates and HRV": (Vitals, "process"),
}


def step_times_s(scene):
    steps = scene.samples().reshape(-1, STEP_SAMPLES, 2)
    stream, times_s = Pipeline(250, 24), []
    gc.freeze()  # as `run` does
    for step in steps:
        started_s = time.process_time()
        stream.push(step)
        times_s.append(time.process_time() - started_s)
    return np.array(times_s)


def stage_costs_ms():
    """Mean CPU milliseconds a step in each stage, for a body at rest."""
    spent_s = Counter()

    def timed(name, function):
        def wrapper(*arguments, **options):
            started_s = time.process_time()
            result = function(*arguments, **options)
            spent_s[name] += time.process_time() - started_s
            return result

        return wrapper

    for name, (owner, attribute) in STAGES.items():
        mock.patch.object(owner, attribute, timed(name, getattr(owner, attribute))).start()
    try:
        times_s = step_times_s(Scene([still(1800, BODY)]))
    finally:
        mock.patch.stopall()
    spent_s["The rest"] = times_s.sum() - sum(spent_s.values())
    return {name: 1000 * spent_s[name] / len(times_s) for name in (*STAGES, "The rest")}


def held_bytes(root):
    """Everything that an object keeps alive, but for code."""
    seen, pending, total = set(), [root], 0
    while pending:
        item = pending.pop()
        if id(item) not in seen and not isinstance(item, type | types.ModuleType | types.FunctionType):
            seen.add(id(item))
            total += sys.getsizeof(item)
            pending += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total


def state_mib():
    """What the pipeline holds at start-up and at most later, and its peak with each step's scratch arrays."""
    steps = NEW_PEOPLE.samples().reshape(-1, STEP_SAMPLES, 2)
    Pipeline(250, 24).push(steps[:6].reshape(-1, 2))  # so that one-off caches are not counted
    tracemalloc.start()
    stream = Pipeline(250, 24)
    held = [held_bytes(stream)]
    for step in steps:
        stream.push(step)
        held.append(held_bytes(stream))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return held[0] / 2**20, max(held) / 2**20, peak / 2**20
