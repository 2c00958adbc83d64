"""The rig: an emulated STM32F407, the instruction benchmark, and tests for any board."""
