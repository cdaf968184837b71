"""The times in JSON from instruments and AIS providers."""

import pytest

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine.timestamps import from_iso
from tests.support.marine import NOON


@pytest.mark.parametrize(
    "text",
    [
        "2024-04-03T12:00:00.5Z",
        "2024-04-03T12:00:00.5z",
        "2024-04-03 12:00:00.5 GMT",
        "2024-04-03 12:00:00.500000000 +0000 UTC",
        "2024-04-03 14:00:00.5 +0200 CEST",
        "2024-04-03T14:00:00,5+02:00",
        "2024-04-03T14:00:00.5+02:00[Europe/Oslo]",
    ],
)
def test_spellings_of_one_moment(text):
    assert from_iso(text) == NOON + 0.5


@pytest.mark.parametrize("rest", [" CEST", " PM", " UTC+2", " GMT+02:00", "+2:00"])
def test_an_ending_that_would_change_the_time_is_never_passed_over(rest):
    with pytest.raises(UnreadableError, match="ISO 8601"):
        from_iso(f"2024-04-03 02:00:00{rest}")
