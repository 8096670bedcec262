#!/bin/sh
# Installs the system packages that `run` or `test` needs and that are missing, where apt-get works without a password.
# Elsewhere it only names them: the app then says what it lacks, and the tests say what they skip.
set -u
[ "$(uname)" = Linux ] || exit 0

wanted=""
library() { /sbin/ldconfig -p 2>/dev/null | grep -q "$1" || wanted="$wanted $2"; }
program() { command -v "$1" >/dev/null || [ -x "/usr/sbin/$1" ] || wanted="$wanted $2"; }

library 'libEGL\.so\.1' "libegl1 libgl1-mesa-dri"
library 'libGL\.so\.1' libgl1
library 'libfontconfig\.so\.1' libfontconfig1
if [ "$1" = test ]; then
    command -v chromium-browser >/dev/null || command -v google-chrome >/dev/null || program chromium chromium
    command -v firefox >/dev/null || program firefox-esr firefox-esr
    program Xvfb xvfb
    program xdotool xdotool
    program nginx nginx-light
    program c++ g++
    program git git
    program openssl openssl
    program pdftotext poppler-utils
    [ -n "$(fc-list :lang=ja 2>/dev/null)" ] || wanted="$wanted fonts-droid-fallback"
fi
[ -n "$wanted" ] || exit 0

as_root=""
[ "$(id -u)" = 0 ] || as_root="sudo -n"
if command -v apt-get >/dev/null && $as_root true 2>/dev/null; then
    echo "Installing:$wanted"
    # shellcheck disable=SC2086
    $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $wanted >/dev/null &&
        exit 0
fi
echo "These system packages are missing and could not be installed (Debian's names):$wanted" >&2
[ "$1" = run ] || echo "The tests that need them are skipped, and listed at the end." >&2
