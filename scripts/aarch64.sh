#!/bin/sh
# Checks the vector kernels against NumPy on aarch64, under QEMU. Arguments name operations to check instead.
# It needs Debian with the package qemu-user. ARM's Python and libraries are unpacked in build/aarch64, without root.
set -eu
qemu="${QEMU:-qemu-aarch64}"
command -v "$qemu" >/dev/null || { echo "$qemu is missing: sudo apt-get install qemu-user" >&2; exit 2; }

top="$PWD/build/aarch64"
root="$top/root"

arm_apt() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=true \
        -o Dir::State="$top/state" -o Dir::State::status=/dev/null -o Dir::Cache="$top/cache" \
        -o Dir::Cache::archives="$top/cache/archives" -o APT::Sandbox::User="$(id -un)" "$@"
}
arm_python() { "$qemu" -cpu neoverse-n1 -L "$root" "$root/usr/bin/python3" "$@"; }

if [ ! -e "$top/ready" ]; then
    mkdir -p "$top/state/lists/partial" "$top/cache/archives/partial" "$root/usr/lib"
    ln -sfn usr/lib "$root/lib"
    arm_apt update
    arm_apt install --download-only --no-install-recommends --yes python3 libstdc++6 libgomp1
    for package in "$top"/cache/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
    done

    version=$(arm_python -c 'import sys; print(*sys.version_info[:2], sep=".")')
    .venv/bin/uv pip install --quiet --system-certs --target "$top/site" --only-binary :all: \
        --python-platform aarch64-manylinux_2_28 --python-version "$version" numba numpy scipy
    touch "$top/ready"
fi

export PYTHONPATH="$top/site" NUMBA_CACHE_DIR="$top/numba"
arm_python -m scripts.check_vector_kernels "$@"
