"""Spectra and records on disk."""

from zburst.files.record_file import read_record, write_record
from zburst.files.spectrum_file import read_spectra, read_spectrum, write_spectrum

__all__ = ["read_record", "read_spectra", "read_spectrum", "write_record", "write_spectrum"]
