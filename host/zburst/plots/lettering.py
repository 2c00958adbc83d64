"""Users' own words in a figure."""

from functools import cache

from matplotlib.font_manager import FontProperties, findfont, get_font


def drawable(text: str) -> str:
    """With a question mark for each character that Matplotlib's chosen fonts lack."""
    fonts = [findfont(FontProperties(family=[name])) for name in FontProperties().get_family()]
    return "".join(
        each if each == "\n" or any(ord(each) in _characters(font) for font in fonts) else "?"
        for each in text
    )


@cache
def _characters(font: str) -> frozenset[int]:
    return frozenset(get_font(font).get_charmap())
