"""The garbage collector, in a process that is pdsgate's own."""

import gc

_ALLOCATIONS_BETWEEN_RUNS = 10_000


def collect_less_often() -> None:
    """pdsgate makes few cycles, and at Python's usual pace looking for them takes a twentieth of a run."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_RUNS)
