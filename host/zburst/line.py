"""What a client and a board that is not physical must agree on, besides the firmware's headers."""

DEFAULT_BAUD = 256_000

# In place of a microcontroller's serial number, so that the unchanged firmware shows where it runs.
SIMULATED_ID = b"SIMULATED-ZB"
EMULATED_ID = b"EMULATED-407"
