#!/usr/bin/env bash
# Installs the committed tree in both ways that users do, each into a new environment outside the
# checkout, and uses it there.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

try() {
    "$python" -m venv "$1"
    "$1/bin/pip" install --quiet "$2"
    "$1/bin/pip" check
    "$1/bin/zburst" measure --port sim -o "$1.csv"
    "$1/bin/zburst" report "$1.csv" -o "$1.html"
    grep -q simulated "$1.html"
}

"$python" -m venv builder
builder/bin/pip install --quiet build
git clone --quiet "$root" source
builder/bin/python -m build --outdir dist source >build.log || { cat build.log; exit 1; }
rm -rf source # The wheel was built from the source archive, and must need nothing else.
try from-wheel dist/*.whl
try from-git "git+file://$root"
echo "Both installations work."
