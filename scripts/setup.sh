# Sourced by the other scripts: installs whatever is missing, and does nothing on a machine that has it all.
# shellcheck shell=bash

BUILD_PACKAGES=(build-essential pkg-config libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev)
RUN_PACKAGES=(gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad gstreamer1.0-libav
    fonts-noto-core fonts-noto-cjk)
# The other programs that the tests and benchmarks check sensito against.
# shellcheck disable=SC2034
TEST_PACKAGES=(gstreamer1.0-tools ffmpeg openimageio-tools opencolorio-tools poppler-utils sqlite3 time postgresql
    pgbouncer openssl faketime zbar-tools)

install_packages() {
    local missing=() package root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *' ok installed' ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    ((EUID == 0)) || root=(sudo)
    "${root[@]}" apt-get update -qq >&2
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

name_packages() {
    pkg-config --exists gstreamer-app-1.0 gstreamer-video-1.0 2>/dev/null && return 0
    cat >&2 <<'TEXT'
Install a C compiler, pkg-config and GStreamer with its development files and plug-ins, then run this again:
  Fedora  dnf install gcc gstreamer1-devel gstreamer1-plugins-{base-devel,good,bad-free,bad-free-extras} gstreamer1-plugin-libav
  Arch    pacman -S base-devel gstreamer gst-plugins-{base,good,bad} gst-libav
  macOS   brew install pkg-config gstreamer
Certificates in Chinese, Japanese or Thai need the Noto fonts.
The tests also use FFmpeg, OpenImageIO, OpenColorIO, Poppler, the sqlite3 shell, OpenSSL, faketime, PgBouncer,
ZBar and a PostgreSQL server.
TEXT
    return 1
}

install_rust() {
    local needed have
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    have=$(rustc --version 2>/dev/null | cut -d' ' -f2) || true
    [[ -n $have ]] && printf '%s\n' "$needed" "$have" | sort -C -V && return 0
    echo "Installing Rust $needed with rustup" >&2
    if ! command -v rustup >/dev/null; then
        command -v apt-get >/dev/null && install_packages curl ca-certificates
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path --default-toolchain none >&2
    fi
    rustup toolchain install "$needed" --profile minimal --component clippy,rustfmt >&2
    export RUSTUP_TOOLCHAIN=$needed
}

# Arguments are Debian packages wanted beyond those that the product needs.
set_up() {
    if command -v apt-get >/dev/null; then
        install_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "$@"
    else
        name_packages
    fi
    install_rust
}
