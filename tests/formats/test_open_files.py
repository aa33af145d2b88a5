"""A file that was refused is left closed. On Windows, the user could not otherwise save a corrected one."""

import psutil
import pytest

from sigloom import InputError, read_events


def test_a_kept_error_holds_no_file_open(tmp_path):
    (path := tmp_path / "marks.csv").write_text("onset,label\n0.1,a\n0.2,b,c\n0.3,c\n", "utf-8")
    with pytest.raises(InputError, match="Line 3 has more cells") as _kept:  # as a notebook keeps the last error
        read_events(path, 100)
    assert [file.path for file in psutil.Process().open_files() if file.path.endswith(path.name)] == []
