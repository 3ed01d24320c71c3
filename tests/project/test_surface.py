"""What was released is still there."""

import json

import pytest

from places import FIXTURES
from surface import losses, surface

RELEASES = sorted(FIXTURES.glob("surface-*.json"))
A, B, C = "POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b 1", "KEYWORD_ONLY c None"


def test_nothing_released_is_lost():
    now = surface()
    assert RELEASES
    for release in RELEASES:
        assert list(losses(json.loads(release.read_text(encoding="utf-8")), now)) == []


@pytest.mark.parametrize(
    ("now", "lost"),
    [
        ({"f": [A, B, "POSITIONAL_OR_KEYWORD d 2", C], "g": [A]}, []),
        ({"f": [f"{A} 0", B, C]}, []),
        ({}, ["f is gone"]),
        ({"f": [A, B]}, ["f: c is gone"]),
        ({"f": [A, "KEYWORD_ONLY b 1", C]}, ["f: b is gone"]),
        ({"f": [A, "POSITIONAL_OR_KEYWORD d 2", B, C]}, ["f: b has moved"]),
        ({"f": [A, "POSITIONAL_OR_KEYWORD b 2", C]}, ["f: b has another default"]),
        ({"f": [A, B, C, "KEYWORD_ONLY d"]}, ["f: d is new, and required"]),
    ],
)
def test_additions_pass_and_losses_are_named(now, lost):
    assert list(losses({"f": [A, B, C]}, now)) == lost
