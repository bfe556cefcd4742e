"""All that a run has achieved, in one file, so that a crash cannot leave its parts at odds."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dpp_env import InputError
from dpp_env._base import atomic_path
from dpp_env._game import Side

from .agents import Arrays, prefixed, under
from .record import Record

if TYPE_CHECKING:
    from dpp_solver import Figure


class Scored(NamedTuple):
    arrays: Arrays
    """The agent's tables and its model's weights."""
    cost: "Figure"
    """Against a best response."""
    rod: float | None = None


class Outcome(NamedTuple):
    state: Arrays
    """All that the job needs in order to go on."""
    steps: int
    agents: dict[Side, Scored]
    keeps_best: bool
    scoring_seconds: float = 0.0
    """The time that judging the agents took."""


@dataclass(frozen=True)
class Checkpoint:
    history: tuple[Record, ...] = ()
    value: float | None = None
    """V, for the log."""
    learners: Arrays = field(default_factory=dict)
    """The state of each job, under its number."""
    agents: dict[str, Arrays] = field(default_factory=dict)
    """The kept agent of each side."""
    losses: dict[str, float] = field(default_factory=dict)
    """What the kept agents were chosen by; less is better."""

    def after(self, outcomes: Sequence[Outcome], record: Record) -> "Checkpoint":
        """This checkpoint one round later."""
        learners: Arrays = {}
        agents, losses = dict(self.agents), dict(self.losses)
        for part, outcome in enumerate(outcomes):
            learners |= prefixed(str(part), outcome.state)
            for side, scored in outcome.agents.items():
                loss = cautious(scored.cost) if side == "attacker" else -scored.cost.value
                if loss <= losses.get(side, np.inf) or not outcome.keeps_best:
                    agents[side], losses[side] = scored.arrays, loss
        return Checkpoint((*self.history, record), self.value, learners, agents, losses)

    def save(self, path: Path) -> None:
        from safetensors.numpy import save

        arrays = prefixed("learners", self.learners)
        for side, agent in self.agents.items():
            arrays |= prefixed(side, agent)
        history = [asdict(record) for record in self.history]
        notes = json.dumps({"history": history, "value": self.value, "losses": self.losses})
        # safetensors writes an array's memory as it lies.
        tensors = {name: np.asarray(item, order="C") for name, item in arrays.items()}
        with atomic_path(path) as scratch:
            scratch.write_bytes(save(tensors, {"run": notes, "sha256": _checksum(notes, tensors)}))

    @classmethod
    def load(cls, path: Path) -> "Checkpoint":
        from safetensors import safe_open

        with safe_open(path, "numpy") as file:
            metadata, names = file.metadata(), file.keys()
            arrays = {name: np.array(file.get_tensor(name)) for name in names}
        # The first release wrote no checksum, and no other key.
        if metadata.keys() != {"run"} and metadata.get("sha256") != _checksum(
            metadata["run"], arrays
        ):
            raise InputError(
                "this file is damaged: it does not match its checksum. Copy it again from the"
                " original, or overwrite the run"
            )
        notes = json.loads(metadata["run"])
        return cls(
            tuple(map(_record, notes["history"])),
            None if notes["value"] is None else float(notes["value"]),
            under("learners", arrays),
            {side: under(side, arrays) for side in notes["losses"]},
            {side: float(loss) for side, loss in notes["losses"].items()},
        )


def cautious(cost: "Figure") -> float:
    """An Attacker's worst-case cost; its upper bound where there are only bounds."""
    return cost.upper if cost.kind == "bounds" else cost.value


def _checksum(notes: str, arrays: Arrays) -> str:
    digest = hashlib.sha256(notes.encode())
    for name, item in sorted(arrays.items()):
        stored = np.asarray(item, item.dtype.newbyteorder("<"), order="C")
        digest.update(json.dumps([name, stored.dtype.name, stored.shape]).encode())
        digest.update(stored.data)
    return digest.hexdigest()


def _record(saved: dict) -> Record:
    figures = {
        name: None if item is None else float(item)
        for name, item in saved.items()
        if name not in ("steps", "seconds", "kind")
    }
    return Record(int(saved["steps"]), float(saved["seconds"]), kind=str(saved["kind"]), **figures)
