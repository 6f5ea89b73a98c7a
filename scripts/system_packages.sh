#!/bin/sh
# Install those of the given Debian packages that are absent. Elsewhere, check for QGIS and say what to install.
set -eu
python=$1
shift

if ! command -v apt-get >/dev/null 2>&1; then
    "$python" -c 'import qgis.core, pip' 2>/dev/null && exit 0
    echo "Install QGIS 3.22 or later with its Python bindings, and pip for that Python." >&2
    echo "Then run make again, with PYTHON=/path/to/that/python if it is not $python." >&2
    echo "On Debian the packages are: $*" >&2
    exit 1
fi

absent=""
for package in "$@"; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || absent="$absent $package"
done
[ -n "$absent" ] || exit 0

echo "Installing from apt:$absent"
sudo=""
[ "$(id -u)" = 0 ] || sudo=sudo
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $absent >/dev/null
