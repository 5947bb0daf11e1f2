#!/bin/sh
# python.sh PATH/bin/python
# Makes the virtual environment that holds the peers and outside readers, which only tests and benchmarks use.
set -eu
python=$1
requirements=$(dirname "$0")/../tests/requirements.txt
home=$(dirname "$(dirname "$python")")
cmp -s "$requirements" "$home/requirements.txt" && exit 0
echo "Installing the tests' Python packages under $home"
[ -x "$python" ] || python3 -m venv "$home"
"$python" -m pip install --quiet --disable-pip-version-check -r "$requirements"
cp "$requirements" "$home/requirements.txt"
