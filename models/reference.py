"""Runs the reference model, `decomp/reference.py`, also without the package: python models/reference.py PLANT"""

import runpy
from pathlib import Path

globals().update(runpy.run_path(str(Path(__file__).parents[1] / "decomp" / "reference.py"), run_name=__name__))
