"""Several runs' statements, as one paragraph."""

from sigloom.experiments.methods.paragraph import paragraph
from sigloom.experiments.methods.statements import statement, step_of


def cut(cutoff):
    return statement("cut", "it was cut at {cutoff}", cutoff=cutoff)


def plain(word):
    return statement(word, f"it was {word}")


def test_what_all_share_is_said_once_and_what_differs_names_the_recordings():
    runs = {name: [plain("read"), cut("20 Hz" if name == "c" else "15 Hz")] for name in "abcde"}
    assert paragraph(runs) == "It was read. It was cut at 15 Hz (4 recordings) or 20 Hz (c)."


def test_many_values_become_a_range_only_if_they_have_one_unit():
    runs = {f"r{n}": [cut(f"{n} Hz")] for n in (9, 100, 20, 35, 12)}
    assert paragraph(runs) == "It was cut at between 9 and 100 Hz (by recording)."
    assert paragraph(runs | {"k": [cut("1 kHz")]}).endswith("20 Hz (r20) or others (3 recordings).")


def test_a_step_that_only_some_had_says_which():
    runs = {
        name: [plain("read"), *[plain("mended")] * (name == "b"), *[plain("cut")] * (name != "e")] for name in "abcde"
    }
    assert paragraph(runs) == "It was read. In b, it was mended. In all recordings but e, it was cut."


def test_each_recording_keeps_its_own_order():
    runs = {"a": [plain("cut"), plain("squared")], "b": [plain("squared"), plain("cut")]}
    assert paragraph(runs) == "In a, it was cut. It was squared. In b, it was cut."


def test_only_the_steps_that_are_referred_to_get_numbers():
    last = statement("sum", "{a} was added", a=f"that from {step_of('cut')}")
    assert paragraph({"": [plain("read"), plain("cut"), last]}) == (
        "It was read. It was cut [step 1]. That from step 1 was added."
    )


def test_braces_in_a_value_stay_text():
    said = statement("x", "{a} and {b}", a="{b} {step y}", b="two\nlines")
    assert paragraph({"": [said]}) == "{b} {step y} and two lines."


def test_a_long_passage_names_its_recordings_once_and_its_end_is_marked():
    runs = {"a": list(map(plain, "vwxyz")), "b": [plain("z")]}
    assert paragraph(runs) == (
        "The following steps apply only to a. It was v. It was w. It was x. It was y. In all recordings, it was z."
    )
