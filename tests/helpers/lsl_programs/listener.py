"""Saves the named streams as JSON, using only pylsl, once they have ended. Run it only through `helpers.network`."""

import json
import sys
import time
from pathlib import Path

import pylsl

inlets = {name: pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0], recover=False) for name in sys.argv[2:]}
heard = {}
for name, inlet in inlets.items():
    info = inlet.info()
    described = {"rate": info.nominal_srate(), "channels": info.get_channel_labels(), "units": info.get_channel_units()}
    heard[name] = {**described, "values": [], "stamps": []}
for inlet in reversed(inlets.values()):
    inlet.open_stream()
print("listening")
while inlets:
    time.sleep(0.01)
    for name, inlet in list(inlets.items()):
        try:
            values, stamps = inlet.pull_chunk()
        except pylsl.util.LostError:
            del inlets[name]
            continue
        heard[name]["values"] += values
        heard[name]["stamps"] += stamps
Path(sys.argv[1]).write_text(json.dumps(heard))
