"""Pictures of results, drawn without a display."""

from zburst.plots.spectrum import plot_spectrum

__all__ = ["plot_spectrum"]
