"""Run the suites, and copy their tables to experiments/results. Result files, figures and pages stay in out/suites.

python -m experiments.run_suites [NAME ...]
"""

import argparse
import shutil
import sys
from pathlib import Path

import decomp

SUITES = Path(__file__).parent / "suites"
RESULTS = Path(__file__).parent / "results"


def keep_tables(folder: Path, target: Path) -> None:
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    for file in (folder / "runs.csv", folder / "study.json", *folder.glob("tables/*.csv")):
        if file.name != "every-run.csv":  # it only adds the names of files that are not kept
            shutil.copy(file, target)


def main() -> None:
    names = sorted(path.stem for path in SUITES.glob("*.toml"))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--out", type=Path, default=Path("out/suites"), help="runs already in it are not repeated")
    arguments = parser.parse_args()
    try:
        suites = {name: decomp.Suite.load(SUITES / f"{name}.toml") for name in arguments.names or names}
        for name, suite in suites.items():
            print(suite.name, file=sys.stderr)
            study = decomp.experiment(suite, arguments.out / name)
            if study.missing:
                sys.exit(130)
            keep_tables(study.folder, RESULTS / name)
    except decomp.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
