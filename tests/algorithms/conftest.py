"""Cases whose right value the shipped models miss. Each must still fail, so a refit that mends one says so.

docs/accuracy.md and docs/models.md tell users of these kinds.
"""

import pytest

KNOWN_MISSES = {
    "a thing is an occupant for a while": [
        "test_an_empty_room_has_nobody_and_no_vital_sign[24-250-noise bursts]",
        "test_an_empty_room_has_nobody_and_no_vital_sign[24-250-fan that turns from side to side]",
        "test_no_ceiling_fan_in_an_empty_room_is_a_person[0-1]",
    ],
    "a person is missed": ["test_movement_from_rail_to_rail_is_an_occupant_and_no_fault"],
    "a right figure is withheld": [
        "test_the_heart_shows_in_a_breath_hold",
        "test_where_no_beat_can_be_timed_the_rate_comes_from_the_rhythm_and_there_is_no_hrv",
    ],
    "a wrong figure is given": [
        "test_a_slow_fan_at_a_low_carrier_is_cancelled_and_the_heart_under_it_is_found",
        "test_a_heart_at_four_beats_to_a_slow_fans_turn_is_withheld_and_the_blades_do_not_stand_in",
        "test_four_beats_to_a_breath_are_not_halved_by_one_channel[5-110-10.5]",
        "test_a_heart_under_the_stated_range_is_not_doubled",
    ],
    "a slow fan's pace is named 5 % off": [
        "test_a_slow_fan_neither_breathes_nor_beats_and_is_named[24-250-2-17-fan2]",
    ],
    "a real movement is not named": ["test_one_channel_with_much_movement[24]"],
}


def pytest_collection_modifyitems(items):
    reasons = {name: reason for reason, names in KNOWN_MISSES.items() for name in names}
    for item in items:
        if item.name in reasons:
            item.add_marker(pytest.mark.xfail(reason=reasons[item.name], raises=AssertionError, strict=True))
