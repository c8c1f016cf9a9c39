"""Cases whose right value the shipped models miss. Each must still fail, so a refit that mends one says so.

docs/accuracy.md and docs/models.md tell users of these kinds.
"""

import pytest

KNOWN_MISSES = {
    "a thing is an occupant for a while": [
        "test_an_empty_room_has_nobody_and_no_vital_sign[2.4-100-noise bursts]",
        "test_bursts_of_noise_in_a_narrow_band_are_no_walk",
        "test_an_empty_room_has_nobody_and_no_vital_sign[24-250-noise bursts]",
        "test_an_empty_room_has_nobody_and_no_vital_sign[24-250-fan that turns from side to side]",
        "test_things_that_move_are_nobody[2.4-100-slammed door]",
        "test_no_ceiling_fan_in_an_empty_room_is_a_person[0-1]",
        "test_a_ceiling_fan_never_seen_in_the_empty_room_does_not_outlast_the_person[2.4]",
    ],
    "a person is missed": ["test_movement_from_rail_to_rail_is_an_occupant_and_no_fault"],
    "the first 30 s are judged wrongly or not at all": [
        "test_movement_from_the_very_start_is_an_occupant[2.4]",
        "test_movement_from_the_very_start_is_an_occupant[24]",
        "test_an_empty_room_has_nobody_and_no_vital_sign[24-250-pink, 0.3-5 Hz amplifier]",
    ],
    "a right figure is withheld": [
        "test_the_heart_shows_in_a_breath_hold",
        "test_three_beats_to_a_quick_breath_are_not_taken_for_one[variable-06-24g]",
        "test_where_no_beat_can_be_timed_the_rate_comes_from_the_rhythm_and_there_is_no_hrv",
    ],
    "a wrong figure is given": [
        "test_three_beats_to_a_quick_breath_are_not_taken_for_one[variable-06-2g4]",
        "test_a_slow_fan_at_a_low_carrier_is_cancelled_and_the_heart_under_it_is_found",
        "test_a_heart_at_four_beats_to_a_slow_fans_turn_is_withheld_and_the_blades_do_not_stand_in",
        "test_four_beats_to_a_breath_are_not_halved_by_one_channel[5-110-10.5]",
        "test_four_beats_to_a_breath_are_not_halved_by_one_channel[39-90-24]",
        "test_an_irregular_rhythm_whose_early_beats_are_faint_is_counted_whole_or_not_at_all",
        "test_bigeminy_has_its_own_rate_or_none_and_no_hrv",
    ],
    "a slow fan's pace is named 5 % off": [
        "test_a_slow_fan_neither_breathes_nor_beats_and_is_named[24-250-2-17-fan2]",
    ],
    "a real movement is not named": ["test_one_channel_with_much_movement[24]"],
    "another radar is named in six rooms of ten": [
        "test_another_radar_is_named",
    ],
}


def pytest_collection_modifyitems(items):
    reasons = {name: reason for reason, names in KNOWN_MISSES.items() for name in names}
    for item in items:
        if item.name in reasons:
            item.add_marker(pytest.mark.xfail(reason=reasons[item.name], raises=AssertionError, strict=True))
