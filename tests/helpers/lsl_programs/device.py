"""A made-up laboratory that uses only pylsl: an amplifier, a flow meter that drifts, and a marker each half second.

The amplifier's channel `when` and the meter's one channel hold each sample's time, in seconds after the first argument.
Run it only through `helpers.network`.
"""

import sys
import time

import numpy as np
import pylsl

epoch, amplifier_rate = float(sys.argv[1]), float(sys.argv[2])


def outlet(name, rate, kind, channels):
    info = pylsl.StreamInfo(name, "test", len(channels), rate, kind, "")
    listed = info.desc().append_child("channels")
    for label, unit in channels.items():
        listed.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


amplifier = outlet("Amp's: 1", amplifier_rate, "float32", {"noise": "microvolts", "when": "microvolts"})
meter = outlet("Meter", 100, "double64", {"flow": "L/s"})
cues = outlet("Cues", 0, "string", {"cue": ""})
print("ready")
rates = {amplifier: amplifier_rate, meter: 100.5, cues: 2}
sent = {each: int((pylsl.local_clock() - epoch) * rate) for each, rate in rates.items()}
while True:
    time.sleep(0.02)
    now = pylsl.local_clock() - epoch
    for each in (cues, amplifier, meter):
        numbers = np.arange(sent[each], int(now * rates[each]) + 1)
        sent[each] += len(numbers)
        if each is amplifier:
            numbers = numbers[numbers % 2000 >= 3]  # three samples are lost every 2 s
        times = numbers / rates[each]
        if each is cues:
            for number, at in zip(numbers, times, strict=True):
                each.push_sample([("go", "rest")[number % 2]], epoch + at)
        elif len(times):
            values = [np.sin(numbers) * np.where(times % 0.5 < 0.25, 1, 50), times] if each is amplifier else [times]
            each.push_chunk(np.column_stack(values), list(epoch + times))
