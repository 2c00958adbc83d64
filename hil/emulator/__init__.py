"""An STM32F407 that runs the unchanged image: Unicorn's Cortex-M4, and models of the rest."""
