"""Print each dependency of the package and its extras, pinned at its lowest declared version."""

import re
import sys
import tomllib
from pathlib import Path

# The tools of `dev` and `docs` are no part of the product. Old PyTorch comes only as a CUDA build
# of several gigabytes, so it stays at the version of constraints.txt.
SKIPPED_EXTRAS, SKIPPED = ("dev", "docs"), ("torch",)

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
declared = set(project["dependencies"]).union(*(extras[x] for x in extras.keys() - SKIPPED_EXTRAS))
for requirement in sorted(declared):
    found = re.fullmatch(r"([\w-]+)(\[\w+\])?>=([\d.]+).*", requirement)
    if found and found[1] not in SKIPPED:
        sys.stdout.write(f"{found[1]}=={found[3]}\n")
