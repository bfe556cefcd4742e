"""The history as CSV and for TensorBoard."""

import csv
import io
import time
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from dpp_env._base import atomic_path

from .record import Record

CSV, EVENTS = "log.csv", "tensorboard/events.out.tfevents.dpp"


class Logs:
    """Both logs start again from the checkpoint's history, which mends them after a crash."""

    def __init__(self, folder: Path, history: Sequence[Record]) -> None:
        self._folder, self._history = folder, list(history)
        self._began = time.time() - (history[-1].seconds if history else 0.0)
        header = Event(wall_time=self._began, file_version="brain.Event:2")
        with atomic_path(folder / EVENTS) as scratch:
            scratch.write_bytes(_framed([header, *map(self._event, history)]))
        self._write_csv()

    def add(self, record: Record) -> None:
        self._history.append(record)
        self._write_csv()
        # TensorBoard follows a file as it grows, so this one is not replaced: it gets one write.
        with (self._folder / EVENTS).open("ab") as events:
            events.write(_framed([self._event(record)]))

    def _write_csv(self) -> None:
        with atomic_path(self._folder / CSV) as scratch, scratch.open("w", newline="") as file:
            names = [column.name for column in fields(Record)]
            csv.writer(file).writerows([names, *map(astuple, self._history)])

    def _event(self, record: Record) -> Event:
        scalars = [
            Summary.Value(tag=name, simple_value=item)
            for name, item in asdict(record).items()
            if isinstance(item, float) and name != "seconds"
        ]
        moment = self._began + record.seconds
        return Event(wall_time=moment, step=record.steps, summary=Summary(value=scalars))


def _framed(events: Sequence[Event]) -> bytes:
    buffer = io.BytesIO()
    writer = RecordWriter(buffer)
    for event in events:
        writer.write(event.SerializeToString())
    return buffer.getvalue()
