"""The amplitude that nobody chose. Light to import, because the command line's help needs it."""


class UsualAmplitude(float):
    """1 A, or on a board with a bleed resistor whatever that gives."""


USUAL_AMPLITUDE_A: float = UsualAmplitude(1.0)
