"""State of health from spectra, by models that users train on their own cells."""
