"""One line of a self-test's result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """``passed`` is None for a check that could not be made, and ``figure`` then says why.

    ``advice`` names the likely mistake behind a failure.
    """

    name: str
    passed: bool | None
    figure: str
    advice: str = ""


def verdict(name: str, figure: str, *mistakes: tuple[object, str]) -> Check:
    """Failed with the advice of the first mistake whose sign holds, or else passed."""
    advice = next((text for holds, text in mistakes if holds), "")
    return Check(name, not advice, figure, advice)
