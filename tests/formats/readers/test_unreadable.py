import gzip

import pytest

from sigloom import InputError

BINARY = bytes(range(256)) * 4


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("Run_1.hpf", BINARY, "Delsys File Utility"),
        ("a.adicht", b"\xd0\xcf\x11\xe0" + BINARY, "In LabChart, export"),
        ("a.SMRX", BINARY, r"32-bit data file \(\.smr\)"),
        ("a.otb+", gzip.compress(BINARY), "In OT BioLab, export"),
        ("a.otb+", b"a.xml".ljust(512, b"\0") + b"<Device/>\n" * 400, "In OT BioLab, export"),
        ("000", BINARY, "Consensys"),
        ("~$a.xlsx", b"\x04Name".ljust(165, b"\0"), r"Name the workbook, a\.xlsx"),
        ("a.tdms_index", b"TDSh" + BINARY, r"Name the \.tdms file"),
        ("a.vmrk", b"Brain Vision Data Exchange Marker File\n", r"Put the header a\.vhdr beside it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_message_says_what_to_do(opened, name, content, advice):
    with pytest.raises(InputError, match=advice):
        opened(content, name)


@pytest.mark.parametrize("name", ["a.hpf", "000", "a.xls"])
def test_text_opens_under_any_of_these_names(opened, name):
    assert opened(b"emg\n1\n5\n2\n", name, 100)["emg"].data.tolist() == [1, 5, 2]
