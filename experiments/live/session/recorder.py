"""A live run's folder: each input as the graph got it, each output, and run.json."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sigloom.experiments.live.timing.timeline import Batch, Markers
from sigloom.experiments.run.provenance import RECORD
from sigloom.formats.calibration import CalibrationWriter, is_calibration
from sigloom.formats.file_names import portable
from sigloom.formats.ownership import OWNED, refuse_namesakes
from sigloom.formats.writers.csv import CsvWriter
from sigloom.formats.writers.growing import GrowingFiles, replace_durably
from sigloom.runtime.data.chunks import Marks
from sigloom.runtime.data.errors import OutputError, listing
from sigloom.runtime.data.wires import WireType


class Recorder:
    """The caller must hold the folder's lock. A live recording can't be made again, so no file is ever replaced."""

    def __init__(self, folder: Path, inputs: Mapping[str, WireType], outputs: Mapping[str, WireType]) -> None:
        self._folder, self._inputs, self._outputs = folder, inputs, outputs
        self.input_files = {port: portable(f"input.{port}.csv") for port in inputs}
        self._output_files = {
            name: f"{name}.json" if is_calibration(wire) else portable(f"{name}.csv") for name, wire in outputs.items()
        }
        self.files = [*self.input_files.values(), *self._output_files.values(), RECORD]
        refuse_namesakes(folder, self.files)
        if taken := [name for name in self.files if os.path.lexists(folder / name)]:
            raise OutputError(
                f"{folder} already holds {listing(taken)}, and a live run replaces nothing. Choose another."
            )
        writers = [CsvWriter(folder / self.input_files[port], wire) for port, wire in inputs.items()]
        for name, wire in outputs.items():
            if not is_calibration(wire):
                named = wire.but(channels=(name,)) if wire.channels == ("1",) else wire  # as `run` does
                writers.append(CsvWriter(folder / self._output_files[name], named))
        try:
            self._growing = GrowingFiles(writers)
        except OSError as error:
            raise OutputError(f"Can't record in {folder}: {error.strerror or error}. Choose another folder.") from None

    @property
    def failure(self) -> str:
        """Why the recording has stopped, or "" if it hasn't."""
        error = self._growing.failure
        return str(getattr(error, "strerror", None) or error or "")

    @property
    def delay(self) -> float:
        """The seconds by which the files on the disk trail what was added."""
        return self._growing.delay

    def add_inputs(self, batch: Batch) -> None:
        for port, news in batch.items():
            if isinstance(news, Markers):
                places = news.times * float(self._inputs[port].rate)
                index = np.round(places).astype(np.int64)
                self._append(
                    self.input_files[port], Marks(0, index, {"fraction": places - index, "label": news.labels})
                )
            else:
                self._append(self.input_files[port], news)

    def add_outputs(self, chunks: Mapping[str, Any]) -> None:
        """Events and rows come as `Marks` of no length, whose indices count from the run's start."""
        for name, chunk in chunks.items():
            if is_calibration(self._outputs[name]):
                self._growing.do_soon(partial(self._write_calibration, name, chunk))
            else:
                self._append(self._output_files[name], chunk)

    def _append(self, file: str, chunk: Any) -> None:
        if len(chunk.index if isinstance(chunk, Marks) else chunk):
            self._growing.append(file, chunk)

    def _write_calibration(self, name: str, chunk: Any) -> None:
        writer = CalibrationWriter(self._folder, name, self._outputs[name])
        writer.write(chunk)
        writer.close()

    def save_record(self, record: Mapping[str, Any]) -> None:
        # With no file listed as sigloom's own, no later command replaces one.
        text = json.dumps({**record, OWNED: {}}, indent=2, ensure_ascii=False) + "\n"
        self._growing.do_soon(partial(replace_durably, self._folder / RECORD, text.encode(errors="backslashreplace")))

    def close(self) -> None:
        self._growing.close()

    def remove(self) -> None:
        """Takes back the files of a run that got no sample, so that the same command can be tried again."""
        for name in self.files:
            (self._folder / name).unlink(missing_ok=True)
