"""A checkpoint with changed bytes is refused."""

import shutil

import numpy as np
import pytest

from dpp_env import InputError
from dpp_training import load_run, train


def test_any_changed_byte_is_refused_and_the_file_is_named(finished, town, tmp_path):
    path = shutil.copytree(finished.path, tmp_path / "run") / "checkpoint.safetensors"
    sound, rng = path.read_bytes(), np.random.default_rng(0)
    body = 8 + int.from_bytes(sound[:8], "little")
    in_history, in_checksum_name = sound.index(b"seconds") + 11, sound.index(b"sha256")
    places = [*rng.integers(0, body, 60), *rng.integers(body, len(sound), 60)]
    for place in [in_history, in_checksum_name, *places]:
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :])
        with pytest.raises(InputError, match=r"checkpoint\.safetensors: this file is damaged"):
            load_run(path.parent)
    with pytest.raises(InputError, match="does not match its checksum"):
        train(town, path.parent, resume=True)
    path.write_bytes(sound)
    assert load_run(path.parent).history == finished.history
