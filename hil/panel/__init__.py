"""The emulated board as someone sees it who has only its buttons and its display."""
