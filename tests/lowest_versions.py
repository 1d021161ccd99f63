"""Print a pin at the lowest allowed version for each dependency in a pyproject.toml, and for each extra but `dev`."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(sys.argv[1]).read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in ("all", "dev")]
for requirements in [project["dependencies"], *extras]:
    for requirement in requirements:
        if (lowest := re.match(r"([\w.-]+)>=([\d.]+)", requirement)) is None:
            sys.exit(f"{requirement} names no lowest version")
        print(f"{lowest[1]}=={lowest[2]}")
