"""Putting an image on a board through the STM32's ROM bootloader."""
