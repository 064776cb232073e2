#!/bin/sh
# Downloads Debian packages for a mounted image, with all that they need, and has its first boot install them.
# It uses this machine's apt with the image's own sources and keys, and runs nothing from the image.
set -eu

fail() { echo "$1" >&2; exit "${2:-1}"; }
[ $# -ge 2 ] && [ -d "$1/etc" ] || fail "Usage: add-packages.sh ROOT DEPENDENCY..." 2
here=$(dirname "$(readlink -f "$0")")
root=$(readlink -f "$1")
shift
architecture=$(awk '$1 == "Package:" { found = $2 == "dpkg" } found && $1 == "Architecture:" { print $2; exit }' "$root/var/lib/dpkg/status")
[ -n "$architecture" ] && [ -d "$root/etc/apt" ] || fail "The image lacks $*, and has no apt sources from which to add them."
command -v apt-get >/dev/null ||
  fail "The image lacks $*. Adding them takes a machine that has apt, such as Debian or Ubuntu."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/sources" "$work/state/lists/partial" "$work/cache/archives/partial"
# Copies, since apt reads keys as a user of its own, who may have no way into the mounted image.
for part in etc/apt usr/share/keyrings; do
  mkdir -p "$work/root/$part"
  [ ! -d "$root/$part" ] || cp -R "$root/$part/." "$work/root/$part"
done
cp "$root/var/lib/dpkg/status" "$work/status"
rm -rf "$work/root/etc/apt/auth.conf" "$work/root/etc/apt/auth.conf.d"
chmod -R a+rX "$work"
# The sources name their keys by paths in the image.
for file in "$root/etc/apt/sources.list" "$root"/etc/apt/sources.list.d/*.list "$root"/etc/apt/sources.list.d/*.sources; do
  [ ! -f "$file" ] || sed -E "s#(signed-by=|^Signed-By: *)/#\1$work/root/#I" "$file" >"$work/sources/$(basename "$file")"
done
cat >"$work/apt.conf" <<END
APT::Architecture "$architecture";
APT::Architectures { "$architecture"; };
Dir::State "$work/state";
Dir::State::status "$work/status";
Dir::Cache "$work/cache";
Dir::Etc::sourcelist "/dev/null";
Dir::Etc::sourceparts "$work/sources";
Dir::Etc::trusted "$work/root/etc/apt/trusted.gpg";
Dir::Etc::trustedparts "$work/root/etc/apt/trusted.gpg.d";
Dir::Etc::preferences "$work/root/etc/apt/preferences";
Dir::Etc::preferencesparts "$work/root/etc/apt/preferences.d";
END
# This machine's hooks would act on its own packages. Its settings for a proxy still apply.
cat >"$work/overrides.conf" <<END
#clear APT::Update;
#clear Acquire::IndexTargets::deb::Translations;
#clear DPkg;
END
apt_get() { APT_CONFIG=$work/apt.conf apt-get -c "$work/overrides.conf" -qq "$@"; }

echo "Downloading for the image: $*"
apt_get update || fail "The image's package lists cannot be downloaded. Check this machine's network."
apt_get satisfy --download-only --no-install-recommends --no-remove --yes "$@" ||
  fail "The image's sources lack $*. Plenum for 32-bit ARM needs Debian 13, or a Raspberry Pi OS that is made from it."

mkdir -p "$root/var/cache/plenum" "$root/etc/systemd/system/plenum.service.wants"
find "$work/cache/archives" -name '*.deb' -exec cp {} "$root/var/cache/plenum/" ';'
install -m 644 "$here/plenum-packages.service" "$root/etc/systemd/system/"
ln -sf ../plenum-packages.service "$root/etc/systemd/system/plenum.service.wants/"
