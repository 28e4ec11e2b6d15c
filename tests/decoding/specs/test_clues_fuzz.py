"""Clues that are weighed at many places at once give what each gives alone."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pdsgate.decoding.specs.clues import has_evidence
from pdsgate.model.spec import Clue, evidence

BYTES = st.sampled_from([0, 1, 2, 255])
BOUNDS = st.sampled_from(
    [-5, 0, 1, 2, 3, 255, 256, 257, 2**16 - 1, 2**32 - 1, 2**63, 2**64 - 1, 2**64, 2**70]
)


@st.composite
def clues(draw):
    size = draw(st.integers(1, 8))
    clue = Clue(draw(st.integers(0, 4)), size, draw(st.integers(1, 3)))
    return draw(
        st.builds(clue._replace, equals=st.lists(BYTES, min_size=size, max_size=size).map(bytes))
        | st.builds(clue._replace, each_of=st.sets(BYTES, min_size=1).map(bytes))
        | st.builds(
            clue._replace,
            ranges=st.lists(st.tuples(BOUNDS, BOUNDS), min_size=1, max_size=4).map(tuple),
            mask=st.sampled_from([-1, 0xFF, 0x0101]),
            little_endian=st.booleans(),
        )
    )


@given(
    st.lists(clues(), min_size=1, max_size=3).map(tuple),
    st.integers(1, 4),
    st.lists(BYTES, min_size=40).map(bytes),
)
def test_many_places_at_once(some, least, data):
    starts = np.arange(len(data) - 12)
    found = has_evidence(some, least, np.frombuffer(data, np.uint8), starts)
    assert found.tolist() == [evidence(some, data[start:]) >= least for start in starts]
