#!/usr/bin/env bash
# Installs the Windows wheel of `make wheels` under Wine, and holds its spectra against Linux's.
# Then runs the tutorial and the tests of files, the console, `monitor` and the burst's arithmetic,
# or else pytest with this script's arguments.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
for program in wine micromamba; do
    command -v $program >/dev/null || { echo "Put $program on the PATH first." >&2; exit 1; }
done
scratch=$(mktemp -d)
export WINEPREFIX=$scratch/prefix WINEDEBUG=-all
trap 'wineserver --kill || true; rm -rf "$scratch"' EXIT # It ends this prefix's programs alone.
cd "$scratch"
unset PYTHONPATH

# No offers of Mono, Gecko or a debugger. NumPy needs the C library that comes with the Python.
export WINEDLLOVERRIDES="mscoree=;mshtml=;winedbg.exe=d;ucrtbase=n,b"

# Under Wine, Python cannot start on streams that are Linux's files, so it gets a pipe.
windows() {
    wine "$@" </dev/null 2>&1 | cat
}

micromamba create -q -y -p "$scratch/python" --platform win-64 --override-channels -c conda-forge \
    python=3.11
"$root/.venv/bin/python" -m ziglang cc -target x86_64-windows-gnu -shared -O2 -s \
    "$root/tests/install/bcryptprimitives.c" -o python/bcryptprimitives.dll
windows python/python.exe -m venv env
wheel=$(echo "$root"/dist/*win_amd64.whl)
windows env/Scripts/python.exe -m pip install --quiet --no-compile --only-binary :all: \
    "${wheel}[formats,pandas]" hypothesis pytest pytest-timeout pytest-xdist

# Every digit and every note must agree, but for the time of day.
same() {
    "$root/.venv/bin/zburst" "$@" -o linux.csv
    windows env/Scripts/zburst.exe "$@" -o windows.csv
    diff -I '^# started:' linux.csv windows.csv
    rm linux.csv windows.csv
}
same measure --port sim --seed 7 --board pack --cell lfp280 --amplitude 3 --dc-current -50 \
    --ripple 10 100
"$root/.venv/bin/zburst" measure --port sim --samples record.npz -o spectrum.csv
same estimate record.npz

cd "$root"
pytest=("$scratch/env/Scripts/python.exe" -m pytest -q -p no:cacheprovider)
if [ $# -gt 0 ]; then
    windows "${pytest[@]}" "$@"
else
    windows "${pytest[@]}" tests/test_docs.py -k tutorial
    windows "${pytest[@]}" -n auto --dist worksteal tests/files tests/cli \
        tests/client/test_monitor.py tests/methods/ternary/test_equivalence.py
fi
echo "The Windows wheel works under Wine."
