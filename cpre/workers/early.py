"""How many workers are prepared before the blocks have shown how many can be used."""

from cpre.settings import Settings

MOST = 8
# In entries: linear nonzeros, and variables of terms. The interior point method chooses one block for longer.
LEAST_ENTRIES, LEAST_ENTRIES_TO_SPLIT = 30_000, 100_000
LEAST_ENTRIES_FOR_TWO = 280_000  # two cores can also share one block, as threads


def early_workers(settings: Settings, entries: int, capacity: int) -> int:
    """One that is not needed costs a twentieth of a middling solve, and one that is late a third."""
    if settings.method == "ipopt":
        return 1
    chooses_blocks = settings.method in ("auto", "schur") and settings.blocks is None
    to_split = LEAST_ENTRIES_FOR_TWO if capacity == 2 else LEAST_ENTRIES_TO_SPLIT
    is_likely = entries >= (to_split if chooses_blocks else LEAST_ENTRIES)
    return min(settings.workers or (capacity if is_likely else 1), settings.blocks or MOST, MOST)
