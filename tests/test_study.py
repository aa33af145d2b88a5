"""docs/study.md, followed step by step."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

PAGE = (Path(__file__).parents[1] / "docs/study.md").read_text("utf-8")


def follow(sigloom_says):
    """Gives the Python examples' variables. A file's name is the last that the text before it gives."""
    scope = {}
    for before, language, text in re.findall(r"(.*?)```(\w+)\n(.*?)```", PAGE, re.S):
        if language == "python":
            exec(text, scope)
        elif language == "sh":
            sigloom_says(*shlex.split(text)[1:], *(["--jobs", "1"] if " batch " in text else []))
        else:
            file = Path(re.findall(r"`(\w+\.csv)`", before)[-1])
            if language == "diff":
                old, new = (line[1:] for line in text.splitlines(True))
                text = file.read_text("utf-8").replace(old, new)
            file.write_text(text, "utf-8")
    return scope


@pytest.mark.slow
def test_three_subjects_from_raw_files_to_the_tidy_table(sigloom_says):
    scope = follow(sigloom_says)
    tidy = scope["tidy"].set_index(["condition", "subject"])
    assert sorted(tidy.index) == [(each, subject) for each in ("high", "low") for subject in ("s1", "s2", "s3")]
    assert tidy.age["low"].tolist() == [61, 48, 73]
    assert set(tidy.channel) == {"emg"}
    volume, emg = tidy["cycles_tidal_volume_median [mL]"], tidy["cycles_envelope_max_median [uV]"]
    assert (volume["low"] < 0.8 * volume["high"]).all()
    assert (emg["low"] / emg["high"]).to_numpy() == pytest.approx(20 / 12, rel=0.15)
    assert (tidy.synchrony_asynchronous_share["low"] < tidy.synchrony_asynchronous_share["high"]).all()
    assert pd.read_csv("results/summary.csv").reused.tolist() == [True, False, True]
    assert "UNSURE" not in pd.read_csv("results/summary.csv").warnings[1]  # the search passes over the artefact
    efforts = pd.read_csv("results/efforts.csv")
    assert efforts.query("subject == 's2'")["amplitude [uV]"].max() < 150  # the artefact has 400 µV
    assert "s2_corrections.csv" in json.dumps(json.loads(Path("results/s2_emg/run.json").read_text("utf-8")))
