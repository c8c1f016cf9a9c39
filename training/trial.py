"""How the presence model does on kinds of thing that it has never met."""

from collections.abc import Sequence

from hal.simulator.rooms import THINGS, draw_room
from training import presence_cases, rhythm_cases
from training.jobs import Seed, for_each
from training.presence import fit_presence
from training.presence_score import percent, score_case
from training.rhythm import fit_rhythm

_FOLDS, _EPOCHS = 3, 10
_ROOMS, _LENGTH_S = 80, 160  # for each kind
_NAMED = [kind for kind in THINGS if kind != "generic"]


def print_trial(halves: Sequence[rhythm_cases.Case], rooms: Sequence[presence_cases.Case], seed: int) -> None:
    """Each fit leaves out every room with a third of the named kinds, and is scored on new, empty ones."""
    seeds = [(seed, 5, kind, room) for kind in range(len(_NAMED)) for room in range(_ROOMS)]
    empty, ghosts = for_each(draw_empty_case, seeds), []
    print("| Kind left out | Ghosts, % |\n|---|---|")
    for fold in range(_FOLDS):
        unseen = _NAMED[fold::_FOLDS]
        rhythm = fit_rhythm([case for case in halves if not set(case.kinds) & set(unseen)], seed)
        presence = fit_presence(
            [case for case in rooms if not set(case.kinds) & set(unseen)], rhythm, seed, _EPOCHS
        )
        for kind in unseen:
            ghosts.append(
                percent([score_case(rhythm, presence, case).ghost for case in empty if kind in case.kinds])
            )
            print(f"| {kind} | {ghosts[-1]:.1f} |", flush=True)
    print(f"| Mean of the kinds | {sum(ghosts) / len(ghosts):.1f} |")


def draw_empty_case(seed: Seed) -> presence_cases.Case:
    return presence_cases.case_of(draw_room(seed, _LENGTH_S, mover="nobody", things=[_NAMED[seed[2]]]))
