"""The formats that sigloom reads, and how each is recognised."""

from __future__ import annotations

from typing import NamedTuple

#: How many bytes at the start of a file a signature may look at.
HEAD_BYTES = 4096


class Format(NamedTuple):
    name: str
    #: The reader's module, which is imported on first use and has `read(path, rate)`. One that lists table options as
    #: `OPTIONS` has `read(path, rate, options)`.
    module: str
    endings: tuple[str, ...]
    #: A pattern for the file's first bytes.
    signature: bytes


FORMATS = (
    Format("Poly5", "poly5", (".poly5", ".s00"), rb"POLY SAMPLE FILE"),
    Format("EDF", "edf", (".edf", ".bdf"), rb"\xffBIOSEMI|0 {7}[^\n\r]{160}(?:[ \d]\d\D){2}[ \d]{2}"),
    Format("XDF", "xdf", (".xdf", ".xdfz"), rb"XDF:"),
    Format("MAT", "mat", (".mat",), rb"MATLAB \d\.\d MAT-file"),
    Format("HDF5", "hdf5", (".h5", ".hdf5", ".nwb"), rb"\x89HDF\r\n"),
    Format("WAV", "wav", (".wav",), rb"(?:RIFF|RIFX|RF64).{4}WAVE"),
    Format("NPY", "npy", (".npy",), rb"\x93NUMPY"),
    Format("NPZ", "npz", (".npz",), rb"PK\x03\x04.{26}[^\x00]{1,200}\.npy"),
    Format("Parquet", "parquet", (".parquet",), rb"PAR1[\x00-\x1f]"),
    Format("Biopac ACQ", "biopac", (".acq",), rb"\x00\x00(?:[\x1e-\xc8]\x00\x00\x00|\x00\x00\x00[\x1e-\xc8])"),
    Format("Spike2", "spike2", (".smr",), rb"[\x01-\x09]\x00\(C\) CED 87"),
    Format("C3D", "c3d", (".c3d",), rb"\x02P.{513}[TUV]"),
    Format("BrainVision", "brainvision", (".vhdr",), rb"(?:\xef\xbb\xbf)?Brain ?Vision [^\r\n]*(?:Header|Marker) File"),
    Format("TDMS", "tdms", (".tdms",), rb"TDSm.{4}(?:[\x68\x69]\x12\0\0|\0\0\x12[\x68\x69])"),
    Format(
        "Excel",
        "workbook",
        (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
        rb"PK\x03\x04.*(?:xl/(?:_rels/)?work(?:book\.|sheets/)|opendocument\.spreadsheet)",
    ),
)
#: The endings of the formats that are archives or compressed files, and so start as any other of those does.
PACKED_ENDINGS = (".npz", ".xdfz", ".xlsx", ".xlsm", ".xlsb", ".ods")
#: Every ending that marks a recording. WFDB and text have no signature, and so no entry above.
ENDINGS = frozenset({".hea", ".csv", ".tsv", ".txt", *(ending for known in FORMATS for ending in known.endings)})
