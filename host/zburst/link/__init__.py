"""The host's side of the serial protocol, from bytes up to ``Board``."""
