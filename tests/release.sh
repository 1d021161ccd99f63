#!/bin/sh
# Install the last commit outside the checkout, from a wheel and from a git URL, with no extras, and use it there.
# Then do the same with every dependency and extra at the lowest version that pyproject.toml allows.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
away=$(mktemp -d)
trap 'rm -rf "$away"' EXIT
cd "$away"
unset PYTHONPATH
export NUMBA_CACHE_DIR="$away/cache"

use_it() {
    mkdir "$1" && cd "$1"
    ../env/bin/python -c 'import decomp, sys; assert decomp.__file__.startswith(sys.prefix); [getattr(decomp, name) for name in decomp.__all__]'
    ../env/bin/decomp --version
    ../env/bin/decomp solve --help >/dev/null
    ../env/bin/decomp compile
    ../env/bin/decomp convert paper plant.xlsx
    ../env/bin/decomp solve paper --gap "$2" --time-limit 300 --quiet --out plan.json >/dev/null
    ../env/bin/decomp check plant.xlsx plan.json | tail -n 1
    ../env/bin/decomp report paper plan.json --out plan.html
    grep -q '<svg' plan.html
    printf 'time_limit = 300\ngap = 0.1\nmethods = ["monolithic"]\ninstances = ["paper"]\n' >suite.toml
    ../env/bin/decomp experiment suite.toml --out study >/dev/null
    grep -q optimal study/runs.csv
    cd ..
}

"${PYTHON:-python3}" -m venv env
git clone --quiet "$checkout" source
env/bin/pip wheel --quiet --no-deps --wheel-dir dist ./source
rm -rf source
env/bin/pip install --quiet dist/*.whl
use_it from-wheel 0.003

env/bin/pip uninstall --quiet --yes dcms-decomp
env/bin/pip install --quiet "git+file://$checkout"
use_it from-git 0.1

rm -rf env
"${PYTHON:-python3}" -m venv env
env/bin/python "$checkout/tests/lowest_versions.py" "$checkout/pyproject.toml" >lowest.txt
env/bin/pip install --quiet --no-compile --only-binary :all: --requirement lowest.txt dist/*.whl
use_it at-lowest 0.1
for solver in highs scip gurobi; do
    for method in benders monolithic; do
        env/bin/decomp solve "$checkout/tests/data/exact/tiny-01.json" --solver $solver --method $method --quiet --out plan.json >/dev/null
        env/bin/python -c 'import decomp; r = decomp.read_result("plan.json"); assert (r.status, r.notes) == ("optimal", []), r'
    done
done
env/bin/python -c 'import decomp, distributed; assert len(decomp.read_result("plan.json").plan.frames()) > 1'
echo 'The wheel and the git URL both install and work, also with the lowest versions.'
