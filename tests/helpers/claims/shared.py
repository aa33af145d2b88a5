"""Claims that graphs in several folders make."""

from helpers.measures import (
    at,
    closer,
    coupled,
    follows,
    found,
    gain,
    rejection,
)

MICRO, MILLI = 1e-6, 1e-3
MAINS, BURSTS = (49.5, 50.5), (0.4, 0.8)


def common_mode(matched, raw, freq, least=50):
    """Gains that differ by up to 1 % leave about 40 dB. Five taps as written should add 10, and the aim is 80."""
    return [rejection(*matched, freq=freq) > least, rejection(raw, freq=freq) < 45]


def contractions(after=0):
    """A contraction lasts at least 50 s."""
    return found("contractions", "truth.contractions", within=25, after=after) > 0.89


def passes_bursts(output, emg):
    return gain(output, emg, band=BURSTS).near(0, 0.5)


BEATS = found("beats", "truth.beats") > 0.98
SUBTRACTED = [BEATS, closer("residual", "inputs.emg", "truth.emg") > 10]
SHUT_AT_BEATS = at("kept", "truth.beats") < 0.05
LANDMARKS = found("beats", "truth.ecg") > 0.98
# The sign is right for two thirds of the time or more.
POLARITY = follows("polarity", "truth.polarity") > 1 / 3
MIRRORED = [POLARITY, coupled("reference", "truth.artifact") > 1 / 3]
# With no shared noise left, the two sensors' bursts remain: 29 µV of 97, or −10.5 dB.
CANCELLED = -10.5, 3
PAIR = [gain("clean", "inputs.primary").near(*CANCELLED)]
