"""Binary formats that are not read: what each is, and how to get something that is."""

import re
from pathlib import PurePath
from typing import BinaryIO

from zburst.errors import ZburstError

_AS_TEXT = "Save its columns as CSV"
_UNPACK = "Unpack it first"
_ZAHNER = "a Zahner binary file. Export it as text from Zahner Analysis"
_AUTOLAB = "an Autolab NOVA file. Export its data as ASCII from NOVA"
_LANDT = "a Landt binary file. Export it as .csv or .xlsx from LANDdt"
_SCOPE = "an oscilloscope's binary waveform. Save it as CSV"

# By a pattern for the first bytes.
_BY_CONTENT = {
    rb"BIO-LOGIC MODULAR": "a BioLogic binary file (.mpr). Export it as text (.mpt) from EC-Lab",
    rb"\0\x01\0\0Standard (Jet|ACE) DB": "an Access database, as Arbin's .res files are. Export "
    "it as .csv or .xlsx from MITS Pro",
    rb"SQLite format 3\0": "an SQLite database. Export the test as CSV from the cycler's program",
    rb"\x89HDF": "an HDF5 file. Save its columns as .npz or CSV",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file. {_AS_TEXT}",
    rb"TDSm.\0": f"a LabVIEW TDMS file. {_AS_TEXT}",
    rb"(MDF {5}|UnFinMF )\d\.\d": f"an ASAM MDF log. {_AS_TEXT}",
    rb"LOGG.\0": "a Vector BLF log. Export its signals as CSV",
    rb"ARROW1\0": "an Arrow (Feather) file. Save it as Parquet or CSV",
    rb"\x93NUMPY": "a single NumPy array (.npy). Save it as .npz, with numpy.savez",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is not safe to open. {_AS_TEXT}",
    rb"\x1f\x8b": f"compressed with gzip. {_UNPACK}",
    rb"BZh\d1AY": f"compressed with bzip2. {_UNPACK}",
    rb"\xfd7zXZ": f"compressed with xz. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    rb"%PDF-\d|\x89PNG|\xff\xd8\xff": "a PDF or a picture, not plain text. Export its numbers",
    rb"version https://git-lfs": "a Git LFS pointer to the file. Fetch it with git lfs pull",
}
# Formats with no mark of their own. A name is trusted only to word the refusal.
_BY_SUFFIX = {
    r"is[mcw]": _ZAHNER,
    r"nox": _AUTOLAB,
    r"cex|ccs": _LANDT,
    r"wfm|isf|trc": _SCOPE,
    r"\d{3}": "probably a Maccor binary file. Export it as text with MIMS Client",
    r"irf": "an Ivium binary file. Save it as .idf from IviumSoft",
    r"opju?": "an Origin project. Export its worksheet as CSV",
}


def refuse_known(start: bytes) -> None:
    for mark, kind in _BY_CONTENT.items():
        if re.match(mark, start, re.DOTALL):
            raise ZburstError(f"It is {kind}.")


def not_text(file: BinaryIO) -> ZburstError:
    suffix = PurePath(str(getattr(file, "name", ""))).suffix[1:].lower()
    for form, kind in _BY_SUFFIX.items():
        if re.fullmatch(form, suffix):
            return ZburstError(f"It is {kind}.")
    return ZburstError(
        "It is not plain text, and no binary format that is known. Export it as text from the "
        "program that wrote it."
    )
