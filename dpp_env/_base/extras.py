"""The optional packages, and how to get one that is missing."""

from importlib.util import find_spec

from .errors import InputError

_TRAIN = ("torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard", "filelock")
_PACKAGES = {
    "train": _TRAIN,
    "cluster": ("distributed", *_TRAIN),
    "gis": ("pyogrio", "pyproj", "shapely"),
    "osm": ("osmnx", "osmium"),
    "ros": ("yaml",),
    "sumo": ("sumolib", "pyproj"),
    "web": ("tornado",),
    "xlsx": ("openpyxl",),
}


def require_extra(extra: str, job: str, *packages: str) -> None:
    """Raise unless these packages of an extra, by default all, are there. This imports none."""
    for package in packages or _PACKAGES[extra]:
        if not _installed(package):
            # pip reads the extra from the installed dpp-env, wherever that came from.
            raise InputError(
                f'{job} needs {package}, from the {extra} extra: pip install "dpp-env[{extra}]"'
            )


def _installed(package: str) -> bool:
    try:
        return find_spec(package) is not None
    except ImportError:
        return False
