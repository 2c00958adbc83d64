#!/usr/bin/env bash
# Audits what `make wheels` built. Then installs this computer's wheel and the committed tree, each
# into a new environment outside the checkout, and uses it there. The emulator is the checkout's.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

# Each wheel keeps the promises in its name: the stable ABI of Python 3.11, and an old glibc.
"$root/.venv/bin/abi3audit" --strict --summary "$root"/dist/*.whl
for wheel in "$root"/dist/*manylinux*.whl; do
    tag=$(basename "${wheel##*-}" .whl)
    "$root/.venv/bin/auditwheel" show --json "$wheel" | grep "\"overall_tag\": \"$tag\""
done

# Installs $2 into the environment $1 and does the main job, with nothing but $3 on the PATH.
try() {
    local within=(env -u CC "PATH=$3")
    "$python" -m venv "$1"
    "${within[@]}" "$1/bin/pip" install --quiet --no-compile "$2"
    "${within[@]}" "$1/bin/pip" check
    "${within[@]}" "$1/bin/zburst" measure --port sim -o "$1.csv"
    "${within[@]}" "$1/bin/zburst" report "$1.csv" -o "$1.html"
    grep -q simulated "$1.html"
}

wheel=$(echo "$root"/dist/*manylinux*"$(uname -m)".whl)
try from-wheel "$wheel" "$scratch/from-wheel/bin" # where there is no compiler
try from-git "git+file://$root" "$PATH"
diff -I '^# started:' from-wheel.csv from-git.csv

# The wheel alone builds an image, and its host measures with that image on the emulator.
from-wheel/bin/pip install --quiet --no-compile "${wheel}[firmware]"
PATH=$scratch/from-wheel/bin zburst firmware --board pack -o "$scratch/pack.elf"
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
