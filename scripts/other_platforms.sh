#!/bin/sh
# Run tests on a platform from conda-forge, which is installed under .build/ on first use.
# Usage: other_platforms.sh qgis|python|windows VERSION TESTS TOOL...
set -eu
kind=$1 version=$2 tests=$3
shift 3

if ! command -v micromamba >/dev/null 2>&1; then
    echo "This needs micromamba, to install from conda-forge: https://mamba.readthedocs.io" >&2
    exit 1
fi

case $kind in
qgis) : "${version:=3.44.7}" "${tests:=tests}" ;;
python) : "${version:=3.9}" "${tests:=tests/engine}" ;;
windows) : "${version:=3.12}" "${tests:=tests/engine tests/test_dependencies.py}" ;;
esac
home=$PWD/.build/$kind-$version
prefix=$home/prefix packages=$home/packages

create() {
    [ -e "$prefix/.ready" ] && return
    rm -rf "$prefix"
    micromamba create -y -q -p "$prefix" -c conda-forge "$@" pip >/dev/null
    if [ "$kind" = windows ]; then
        # Before Python 3.13, micromamba on Linux lays out pure Python packages as for Linux.
        [ ! -d "$prefix/lib" ] || cp -r "$prefix"/lib/python*/site-packages/. "$prefix/Lib/site-packages"
        rm -rf "${prefix:?}/lib" "${prefix:?}/bin"
        rm -f "$prefix/DLLs/_wmi.pyd" # it is optional, and calls what Wine 8 lacks
    fi
    touch "$prefix/.ready"
}

if [ "$kind" = windows ]; then
    sh scripts/system_packages.sh python3 wine wine64
    create --platform win-64 "python=$version"
    in_wine() { echo "Z:$1" | tr / '\\'; }
    export WINEPREFIX="$home/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree=;mshtml=;ucrtbase=n,b'
    WINEPATH="$(in_wine "$prefix");$(in_wine "$prefix/Library/bin")"
    PIP_CERT=$(in_wine "${PIP_CERT:-/etc/ssl/certs/ca-certificates.crt}")
    MAINSMITH_PACKAGES=$(in_wine "$packages")
    PYTHONPATH="$(in_wine "$PWD/.build/path");$MAINSMITH_PACKAGES"
    export WINEPATH PIP_CERT
    [ -d "$WINEPREFIX" ] || wine winecfg -v win10
    # Python under Wine cannot start with a file or a socket as a standard stream, so it is given pipes.
    python() {
        rm -f "$home/succeeded"
        true | { wine "$prefix/python.exe" "$@" 2>&1 && touch "$home/succeeded"; } | cat
        [ -e "$home/succeeded" ]
    }
else
    [ "$kind" = python ] || sh scripts/system_packages.sh python3 xvfb xauth locales git fonts-dejavu-core
    create "$kind=$version"
    MAINSMITH_PACKAGES=$packages PYTHONPATH=$PWD/.build/path:$packages
    python() { micromamba run -p "$prefix" python "$@"; }
fi
export MAINSMITH_PACKAGES PYTHONPATH QT_QPA_PLATFORM=offscreen

if [ ! "$packages/.ready" -nt dependencies.py ]; then
    python dependencies.py --folder "$MAINSMITH_PACKAGES" "$@"
    touch "$packages/.ready"
fi
# shellcheck disable=SC2086
python -m pytest $tests
