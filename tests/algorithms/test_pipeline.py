"""What holds for any signal: timing of summaries, causality and invariance."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms import analyze
from algorithms.pipeline import Pipeline
from hal.simulator import FrontEnd, Scene, moving, still, vacant, walking
from tests.benchmarks.bench import run_pipeline

RATE_HZ = 128.3
SCRIPT = [still(55), moving(4), still(6), still(1, fault="gap"), still(19)]


@pytest.fixture(scope="module", params=[2.4, 24])
def case(request):
    samples = Scene(SCRIPT, FrontEnd(request.param, RATE_HZ)).samples()
    summaries, beats = run_pipeline(samples, RATE_HZ, request.param)
    assert summaries[-1].hr_bpm
    assert summaries[-1].sdnn_ms
    return samples, request.param, summaries, beats


@settings(max_examples=4)
@given(st.lists(st.integers(0, 11_000), max_size=40))
def test_the_result_does_not_depend_on_the_blocks(case, cuts):
    samples, carrier_ghz, summaries, _ = case
    pipeline = Pipeline(RATE_HZ, carrier_ghz)
    blocks = np.split(samples, sorted([*cuts, *range(1275, 1290)]))
    assert [summary for block in blocks for summary in pipeline.push(block)] == summaries


def test_a_summary_needs_no_sample_from_after_its_end(case):
    samples, carrier_ghz, summaries, _ = case
    assert Pipeline(RATE_HZ, carrier_ghz).push(samples[: round(50 * RATE_HZ)]) == summaries[:5]


@pytest.mark.parametrize(
    "change",
    [
        lambda iq: iq * 0.001,
        lambda iq: iq * 1000,
        lambda iq: iq + np.array([900, -40]),
        lambda iq: iq[:, ::-1],
        np.negative,
    ],
    ids=["smaller", "larger", "offset", "swapped", "negated"],
)
def test_scale_offset_and_wiring_change_nothing(case, change):
    samples, carrier_ghz, summaries, beats = case
    changed, changed_beats = run_pipeline(change(samples), RATE_HZ, carrier_ghz)
    for ours, theirs in zip(changed, summaries, strict=True):
        # LoPASS rounds I and Q in their order. One difference near 50 ms can then move pNN50 by 2, and a
        # tenth of a breath a minute moves the stretches of RSA.
        assert replace(ours, pnn50_pct=0, rsa_ms=0).to_dict() == pytest.approx(
            replace(theirs, pnn50_pct=0, rsa_ms=0).to_dict(), abs=0.5
        )
        assert (ours.rsa_ms or 0) == pytest.approx(theirs.rsa_ms or 0, rel=0.05)
    assert [beat.time_s for beat in changed_beats] == pytest.approx([beat.time_s for beat in beats], abs=2e-3)


def test_counts_and_shares_of_full_scale_give_the_very_same_figures(case):
    samples, carrier_ghz, summaries, _ = case
    assert run_pipeline(32768 * samples, RATE_HZ, carrier_ghz)[0] == summaries


@settings(max_examples=4)
@given(st.lists(st.integers(0, 11_000), max_size=60))
def test_events_need_no_later_sample_and_do_not_depend_on_the_blocks(cuts):
    samples = Scene(
        [vacant(33), walking(5), still(25), walking(5), vacant(20)], FrontEnd(24, RATE_HZ)
    ).samples()
    whole = analyze(samples, RATE_HZ, 24).events
    assert [event.occupancy for event in whole if not event.moving] == [
        "vacant",
        "occupied",
        "occupied",
        "vacant",
    ]
    events = []
    pipeline = Pipeline(RATE_HZ, 24, on_event=events.append)
    for block in np.split(samples, sorted([*cuts, *range(4230, 4420, 7)])):
        pipeline.push(block)
        assert events == [event for event in whole if event.time_s <= pipeline.elapsed_s + 1e-6]


def test_beats_come_once_in_order_and_intervals_join_them(case):
    beats = case[3]
    gaps_ms = 1000 * np.diff([beat.time_s for beat in beats])
    assert gaps_ms.min() > 250
    assert all(
        abs(beat.ibi_ms - gap_ms) < 0.2
        for beat, gap_ms in zip(beats[1:], gaps_ms, strict=True)
        if beat.ibi_ms
    )


def test_gaps_give_faults_on_schedule_however_they_are_cut():
    pipeline = Pipeline(333.3, 24)
    summaries = [summary for _ in range(4100) for summary in pipeline.skip(0.01)]
    assert [(summary.end_s, summary.state, summary.occupied, summary.reason) for summary in summaries] == [
        (end_s, "fault", None, "gap") for end_s in (10, 20, 30, 40)
    ]
    assert pipeline.elapsed_s == pytest.approx(41, abs=0.003)


PIECES = {
    "person": lambda rng, rows: rows,
    "noise": lambda rng, rows: rng.normal(size=rows.shape),
    "lost": lambda rng, rows: rows * np.nan,
    "holes": lambda rng, rows: np.where(
        (np.arange(len(rows)) % rng.integers(9, 400) < 6)[:, None], np.nan, rows
    ),
    "zero": lambda rng, rows: rows * 0,
    "huge": lambda rng, rows: rows * 1e25,
    "tiny": lambda rng, rows: rows * 1e-25,
    "square": lambda rng, rows: np.sign(rows - rows.mean(axis=0)),
    "ramp": lambda rng, rows: np.cumsum(np.ones(rows.shape), axis=0),
    "one channel": lambda rng, rows: rows * [0, 1],
}
PERSON = Scene([still(400)], FrontEnd(24, 100)).samples()


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.sampled_from(list(PIECES)), st.integers(1, 3000)), max_size=6),
    st.sampled_from([2.4, 24]),
)
def test_any_input_gives_valid_summaries_on_schedule(pieces, carrier_ghz):
    rng, parts = np.random.default_rng(0), [PERSON[:3100]]
    for kind, count in pieces:
        start = sum(map(len, parts))
        parts.append(PIECES[kind](rng, PERSON[start : start + count]))
    summaries, beats = run_pipeline(np.concatenate(parts), 100, carrier_ghz)
    assert [summary.end_s for summary in summaries] == list(range(10, sum(map(len, parts)) // 100 + 1, 10))
    assert (np.diff([beat.time_s for beat in beats]) > 0).all()
    for summary in summaries:
        json.dumps(summary.to_dict(), allow_nan=False)
        assert (summary.hr_bpm is None) == (summary.reason is not None)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((19, 24), {}, "20 to 48000 Hz"),
        ((96_000, 24), {}, "20 to 48000 Hz"),
        ((np.nan, 24), {}, "sample rate"),
        ((100, 2400), {}, "carrier"),
        ((100, 24), {"hold_s": 1}, "hold_s is 1 s; it must be from 5"),
        ((100, 24), {"sensitivity": 11}, "from 1 to 10"),
        ((100, 24), {"method": "fft"}, "choose from lopass-tmf"),
        ((100, 24), {"demod": "x"}, "choose from auto"),
    ],
)
def test_bad_settings_are_named(arguments, options, words):
    with pytest.raises(ValueError, match=words):
        Pipeline(*arguments, **options)


def test_three_columns_are_refused():
    with pytest.raises(ValueError, match="one or two columns"):
        Pipeline(100, 24).push(np.zeros((5, 3)))
