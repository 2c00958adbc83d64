"""The report: spectra, their analysis and their origin in one HTML file."""
