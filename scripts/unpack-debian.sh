#!/usr/bin/env bash
# Unpacks Debian packages, with what they need and this system lacks, under FOLDER/root. Installs nothing.
# Usage: unpack-debian.sh FOLDER [--backports] PACKAGE...
set -euo pipefail
folder=$(realpath -m "$1")
shift
[ ! -e "$folder/root" ] || exit 0
codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
mkdir -p "$folder"/{lists/partial,cache/archives/partial}
apt=(apt-get -qq -o "Dir::State::lists=$folder/lists" -o "Dir::Cache=$folder/cache" -o Debug::NoLocking=1
  -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update >&2
if [ "$1" = --backports ]; then
  shift
  # The backports come from the same mirror as the system's own packages.
  # shellcheck disable=SC2016
  mirror=$("${apt[@]}" indextargets --no-release-info --format '$(REPO_URI)' "Release: $codename" | sed -n 1p)
  for suite in "$codename" "$codename-backports"; do
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
  done >"$folder/sources.list"
  apt+=(-o "Dir::Etc::sourcelist=$folder/sources.list" -o Dir::Etc::sourceparts=-)
  "${apt[@]}" update >&2
  apt+=(-t "$codename-backports")
fi
"${apt[@]}" install -y --download-only --reinstall --no-install-recommends "$@" >&2
for package in "$folder"/cache/archives/*.deb; do dpkg-deb -x "$package" "$folder/unfinished"; done
rm -r "$folder"/{lists,cache}
mv "$folder/unfinished" "$folder/root"
