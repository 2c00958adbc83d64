"""The fixed-point C core, through cffi."""
