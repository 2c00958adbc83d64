"""What a burst costs on the emulated chip: ``python -m hil.bench``."""
