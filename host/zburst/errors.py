"""The one exception that callers need to catch."""


class ZburstError(Exception):
    """A failure whose message names the cause and the remedy, in a plain sentence or two."""
