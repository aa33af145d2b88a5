"""Detects when noise cancelling has removed contractions along with the noise."""

import numpy as np

from sigloom.blocks.uterine.humps import HumpRules
from sigloom.runtime.data.chunks import Samples

#: A contraction, or a whole envelope, counts as removed if cancelling leaves less than this share of its size.
#: The value is an empirical choice, which the tests exercise on simulated labours.
LEAST_KEPT = 0.4


class CancellationLosses:
    """Compares the envelope after cancelling with the raw one, a span at a time."""

    def __init__(self, rules: HumpRules) -> None:
        self._rules = rules
        self._seen = self._removed = 0
        self._first_removed = np.nan
        self._kept_area = self._raw_area = 0.0

    def add(self, envelope: Samples, raw: Samples, times: Samples, core: slice) -> None:
        both = ~np.isnan(envelope[core] + raw[core])
        self._kept_area += envelope[core][both].sum()
        self._raw_area += raw[core][both].sum()
        for hump in self._rules.humps(raw, core):
            during = envelope[hump.onset : hump.offset]
            if np.isnan(during).any():
                continue
            self._seen += 1
            if during.max() - self._rules.rest(envelope, hump.onset) < LEAST_KEPT * (raw[hump.peak] - hump.rest):
                self._removed += 1
                self._first_removed = np.fmin(self._first_removed, times[hump.peak])

    def warning(self, start: float, any_found: bool) -> str | None:
        if self._removed:
            return (
                f"cancelling removed most of {self._removed} of the {self._seen} contractions in the raw envelope, "
                f"first at {start + self._first_removed:.0f} s. They are bursts of shared noise, or contractions that "
                "reach both sensors alike. Look at the raw envelope, and if they are real, do without cancelling."
            )
        # Loud noise hides every contraction in the raw envelope, so only the total area can hint at a loss.
        if not any_found and self._kept_area < LEAST_KEPT * self._raw_area:
            return (
                f"cancelling removed {100 * (1 - self._kept_area / self._raw_area):.0f} % of the envelope, and left no "
                "whole contraction. Any that reach both sensors as the noise does have gone with it. Check that the "
                "inputs are two different sensors, some way apart."
            )
        return None
