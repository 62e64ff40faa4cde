# shellcheck shell=bash
# What the host-side scripts share. Each of them sources this first.

set -euo pipefail
shopt -s inherit_errexit
umask 022
PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
# shellcheck disable=SC2034
source_dir=$(realpath "$here/../..")

say() {
    echo "${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

# use_build_dir DIR: sets and exports where the cache and the logs go.
use_build_dir() {
    [[ -d $1 ]] || die "$1 is not a directory"
    build_dir=$(realpath "$1")
    SANDBOX_RUN_GUEST_CACHE=$(realpath -m "${SANDBOX_RUN_GUEST_CACHE:-$build_dir/guests}")
    SANDBOX_RUN_GUEST_LOGS=$(realpath -m "${SANDBOX_RUN_GUEST_LOGS:-$build_dir/guests/logs}")
    export SANDBOX_RUN_GUEST_CACHE SANDBOX_RUN_GUEST_LOGS
    mkdir -p "$SANDBOX_RUN_GUEST_CACHE" "$SANDBOX_RUN_GUEST_LOGS"
}

need_host_packages() {
    local package missing=() as_root=()
    command -v apt-get >/dev/null || die "the guests are made of Debian packages: run this on Debian 12"
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    say "installing on this machine: ${missing[*]}"
    "${as_root[@]}" apt-get -qq update >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "${missing[@]}" >&2
}

# cached NAME COMMAND [ARG]...: prints the path of a folder in the cache. The first time, `COMMAND FOLDER ARG...` fills
# it. It gets its name only when complete, so an interrupted run leaves nothing that the next would trust.
cached() (
    folder=$SANDBOX_RUN_GUEST_CACHE/$1
    exec 9>"$folder.lock"
    flock 9
    if [[ ! -d $folder ]]; then
        say "preparing $folder"
        rm -rf "$folder.partial"
        mkdir "$folder.partial"
        "$2" "$folder.partial" "${@:3}" >&2
        mv "$folder.partial" "$folder"
    fi
    echo "$folder"
)

# use_private_apt ARCH: from here on, apt uses the host's sources for ARCH and believes that nothing is installed.
use_private_apt() {
    apt_state=$(mktemp -d "$SANDBOX_RUN_GUEST_CACHE/apt.XXXXXX")
    trap 'rm -rf "$apt_state"' EXIT
    mkdir -p "$apt_state"/{lists,archives}/partial
    touch "$apt_state/status"
    apt_options=(
        -o "Dir::State=$apt_state" -o "Dir::State::status=$apt_state/status" -o "Dir::Cache=$apt_state"
        -o "APT::Architecture=$1" -o "APT::Architectures=$1" -o "APT::Sandbox::User=$(id -un)"
        -o APT::Install-Recommends=false -o Debug::NoLocking=true
    )
    # The host's hooks would act on the host's own state.
    printf '#clear %s;\n' APT::Update::{Pre-Invoke,Post-Invoke,Post-Invoke-Success} >"$apt_state/no-hooks.conf"
    apt_options+=(-c "$apt_state/no-hooks.conf")
    apt-get "${apt_options[@]}" -qq update
}

# unpack_downloads FOLDER: no maintainer script runs, so this works for any architecture and any user.
unpack_downloads() {
    local package
    for package in "$apt_state"/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" |
            tar -xC "$1" --keep-directory-symlink --exclude=./usr/share/{doc,info,locale,man}
    done
}

# download PACKAGE...: these packages alone, without what they depend on.
download() {
    (cd "$apt_state/archives" && apt-get "${apt_options[@]}" -qq download "$@")
}
