"""Every fault in every state, on the emulated board: ``python -m hil.faults``."""
