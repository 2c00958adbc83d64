"""An STM32F407 that runs the unchanged image: Unicorn's Cortex-M4, and models of the rest.

A model that the firmware misuses does what the silicon would, and complains. A peripheral with no
clock loses writes, a wrong DMA stream or trigger moves nothing, and a wrong baud rate gives wrong
bits. What the manual leaves open, such as a clock out of specification or a register that has no
model, only draws the complaint.

Samples move a whole block at a time, and the stage's enable pin is read once a block. An erase of
the flash stalls the processor for the datasheet's longest time.
"""
