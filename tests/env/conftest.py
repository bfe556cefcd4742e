import pytest

from dpp_env import load_map


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and give the path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def arcs():
    """What a source is read as: {(from, to): weight}."""

    def arcs(source, /, **keys):
        network = load_map(source, **keys)
        ends = zip(network.tails, network.heads, network.weights, strict=True)
        return {(network.labels[a], network.labels[b]): weight for a, b, weight in ends}

    return arcs
