#!/usr/bin/env bash
# Unpacks ngspice from Debian's backports into a folder, beside the installed one, and prints the variables that
# select it. Installs nothing.
set -euo pipefail
folder=$(realpath -m "$1")
if [ ! -e "$folder/scripts/spinit" ]; then
  mkdir -p "$folder"/{lists/partial,cache,sources,scripts}
  # The backports come from the same mirror as the system's own packages.
  codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $codename" | sed -n 1p)
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $codename-backports main" >"$folder/sources.list"
  apt=(apt-get -qq -o "Dir::Etc::sourcelist=$folder/sources.list" -o "Dir::Etc::sourceparts=$folder/sources"
    -o "Dir::State::lists=$folder/lists" -o "Dir::Cache=$folder/cache" -o "APT::Sandbox::User=$(id -un)")
  "${apt[@]}" update >&2
  (cd "$folder" && "${apt[@]}" download "ngspice/$codename-backports" "libngspice0/$codename-backports") >&2
  for package in "$folder"/*.deb; do dpkg-deb -x "$package" "$folder/root"; done
  sed "s|codemodel /usr|codemodel $folder/root/usr|" "$folder/root/usr/share/ngspice/scripts/spinit" >"$folder/scripts/spinit"
fi
printf 'export SCSPICE_NGSPICE=%q\n' "$(find "$folder/root" -name libngspice.so.0)"
printf 'export SPICE_SCRIPTS=%q PATH=%q\n' "$folder/scripts" "$folder/root/usr/bin:$PATH"
