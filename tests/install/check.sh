#!/usr/bin/env bash
# Installs the committed tree in both ways that users do, each into a new environment outside the
# checkout, and uses it there. The emulator comes from the checkout, after `make test`.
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

# The wheel alone builds an image, and its host measures with that image on the emulator.
wheel=$(echo dist/*.whl)
from-wheel/bin/pip install --quiet "${wheel}[firmware]"
from-wheel/bin/zburst firmware --board pack -o "$scratch/pack.elf"
from-wheel/bin/zburst firmware --sources sources
test -s sources/host/micropython/zburst_uart.py
(cd "$root" && .venv/bin/python -m hil --board pack --elf "$scratch/pack.elf" --cell resistor -- \
    "$scratch/from-wheel/bin/zburst" measure --prime 101 -o "$scratch/emulated.csv")
from-wheel/bin/python - <<'END'
import zburst

spectrum = zburst.read_spectrum("emulated.csv")
assert spectrum.metadata["source"] == "emulated"
assert abs(spectrum.impedance_ohm[1:] / 0.05 - 1).max() < 0.02  # the cell "resistor"
END
echo "Both installations work."
