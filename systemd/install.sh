#!/bin/sh
# Installs or upgrades Plenum from the files beside this script. The site file and the history are never touched.
# Beside a release's tarballs, it picks the one for this system.
set -eu

usage="Usage: install.sh [--no-start] [--root DIR] [--remove]
  --no-start   enable the service, and leave it stopped
  --root DIR   install into a system that is mounted there
  --remove     take the program and the service away, and keep /etc/plenum and /var/lib/plenum"
here=$(dirname "$(readlink -f "$0")")
root="" start=yes remove="" packaged="" listing=""
fail() { echo "$1" >&2; exit "${2:-1}"; }
while [ $# -gt 0 ]; do
  case $1 in
    --no-start) start="" ;;
    --root) [ -d "${2:-}/etc" ] || fail "--root needs the folder where a system is mounted." 2; root=$(readlink -f "$2"); root=${root%/}; shift ;;
    --remove) remove=yes ;;
    # The Debian package has put the program and the units in place itself.
    --packaged) packaged=yes ;;
    # For add-to-image.sh: print the system's packages that are missing, and change nothing.
    --missing) listing=yes ;;
    -h | --help) echo "$usage"; exit ;;
    *) fail "$usage" 2 ;;
  esac
  shift
done

program=/usr/local/bin/plenum
units=$root/etc/systemd/system
is_live() { [ -z "$root" ] && [ -d /run/systemd/system ]; }

# The processor, from an ELF header, or from the second line of the Node build.
kind_of() {
  case $(od -An -tx1 -j4 -N1 "$1")$(od -An -tx1 -j18 -N1 "$1") in
    " 02 3e") echo x64 ;;
    " 02 b7") echo arm64 ;;
    " 01 28") echo armhf ;;
    *) head -n 2 "$1" | sed -n 's/^# Plenum .* on Node, for //p' | grep . || echo other ;;
  esac
}

# A 32-bit Raspberry Pi OS may run on a 64-bit kernel, so it is the system's own programs that tell.
system_kind() {
  for sample in "$root/usr/bin/dash" "$root/usr/bin/bash" "$root/bin/dash" "$root/bin/bash"; do
    if [ -f "$sample" ] && [ ! -L "$sample" ]; then kind_of "$sample"; return; fi
  done
}

check_system() {
  [ "$system" != other ] || fail "There is no Plenum for this system's processor. There is one for x64, arm64 and armhf."
  own=$(kind_of "$here/plenum")
  [ "${system:-$own}" = "$own" ] || fail "This is Plenum for $own, and the system is $system$([ "$system" != armhf ] || echo ', which is 32-bit').
Use plenum_VERSION_$(echo "$system" | sed s/x64/amd64/).deb or plenum-VERSION-linux-$system.tar.gz."
}

install_from_tarball() {
  tarball=$(printf '%s\n' "$here"/plenum-*-linux-"$system".tar.gz | sort -V | tail -n 1)
  [ -f "$tarball" ] || fail "This system needs plenum-VERSION-linux-${system:-ARCHITECTURE}.tar.gz, which is not in $here."
  echo "This system is $system, so it gets $(basename "$tarball")."
  unpacked=$(mktemp -d)
  trap 'rm -rf "$unpacked"' EXIT
  tar -xzf "$tarball" -C "$unpacked" --strip-components=1
  set -- ${root:+--root "$root"}
  [ -n "$start" ] || set -- "$@" --no-start
  sh "$unpacked/install.sh" "$@"
}

installed_version() {
  awk -v name="$1" '$1 == "Package:" { found = $2 == name } $1 == "Status:" && $4 != "installed" { found = 0 }
    found && $1 == "Version:" { print $2; exit }' "$root/var/lib/dpkg/status"
}

# Of the packages on the Node build's third line, those that a Debian system lacks or has too old, a line each.
missing_packages() {
  [ -f "$root/var/lib/dpkg/status" ] || return 0
  head -c 1024 "$here/plenum" | sed -n '3s/^# Depends: //p' | tr -d '(>=)' | tr , '\n' | while read -r name least; do
    version=$(installed_version "$name")
    oldest=$(printf '%s\n' "$least" "$version" | sort -V | head -n 1)
    [ -n "$version" ] && [ "$oldest" = "$least" ] || echo "$name${least:+ (>= $least)}"
  done
}

check_packages() {
  missing=$(missing_packages | cut -d ' ' -f 1 | xargs)
  if [ -z "$root" ]; then
    [ -z "$missing" ] || fail "This Plenum needs Debian 13 or later, and packages that are missing or too old. Run this first:
  sudo apt install --no-install-recommends $missing"
    "$here/plenum" --version >/dev/null
  elif [ -n "$missing" ] && [ ! -d "$root/var/cache/plenum" ]; then
    echo "Plenum will not start there until these are installed: $missing. add-to-image.sh adds them to an image." >&2
  fi
}

# By a rename, so that a running gateway keeps its old file, and a power cut leaves one or the other.
put() {
  install -D -m "$1" "$2" "$3.new"
  sync "$3.new"
  mv -f "$3.new" "$3"
}

id_in() { awk -F: -v name="$2" '$1 == name { print $3 }' "$root/etc/$1"; }

add_user() {
  set -- ${root:+--prefix "$root"}
  for group in dialout plenum; do
    [ -n "$(id_in group $group)" ] || groupadd "$@" --system $group
  done
  [ -n "$(id_in passwd plenum)" ] ||
    useradd "$@" --system --gid plenum --groups dialout --home-dir /var/lib/plenum --no-create-home --shell /usr/sbin/nologin plenum
}

add_folders() {
  gid=$(id_in group plenum)
  # Files made in /etc/plenum get its group, so the service can read them, and other users cannot.
  [ -d "$root/etc/plenum" ] || install -d -m 2750 -g "$gid" "$root/etc/plenum"
  [ -d "$root/var/lib/plenum" ] || install -d -m 750 -o "$(id_in passwd plenum)" -g "$gid" "$root/var/lib/plenum"
  install -m 644 "$here/site.schema.json" "$root/etc/plenum/"
  [ -e "$root/etc/plenum/site.yaml" ] || install -m 640 -g "$gid" "$here/site.yaml" "$root/etc/plenum/"
}

if [ -z "$remove$packaged" ]; then
  system=$(system_kind)
  [ -e "$here/plenum" ] || { install_from_tarball; exit; }
  check_system
  [ -z "$listing" ] || { missing_packages; exit; }
  check_packages
fi
[ "$(id -u)" = 0 ] || fail "Run this as root, with sudo."
[ -n "$packaged" ] || [ ! -e "$root/usr/share/plenum/install.sh" ] ||
  fail "Plenum is installed as a Debian package here. Upgrade or remove it with apt."

if [ -n "$remove" ]; then
  if is_live; then systemctl stop plenum.service plenum-provision.service || true; fi
  rm -f "$units/multi-user.target.wants/plenum.service" "$units/plenum.service" "$units/plenum-provision.service" "$root$program"
  rm -f "$units/plenum.service.wants/plenum-packages.service" "$units/plenum-packages.service"
  rm -rf "$root/usr/local/share/doc/plenum" "$root/var/cache/plenum"
  if is_live; then systemctl daemon-reload; fi
  echo "Plenum is removed. Its site is still in /etc/plenum, and its history in /var/lib/plenum."
  exit
fi

is_new=""
[ -e "$root/etc/plenum/.installed" ] && { [ -n "$packaged" ] || [ -e "$units/plenum.service" ]; } || is_new=yes
if [ -n "$packaged" ]; then
  program=/usr/bin/plenum
  unit=/lib/systemd/system/plenum.service
  [ ! -e "$units/plenum.service" ] || echo "An earlier install by script overrides this package: /etc/systemd/system/plenum*.service and /usr/local/bin/plenum. Delete those." >&2
else
  unit=/etc/systemd/system/plenum.service
  put 755 "$here/plenum" "$root$program"
  for name in plenum.service plenum-provision.service; do
    put 644 "$here/$name" "$units/$name"
    sed -i "s|/usr/bin/plenum|$program|" "$units/$name"
  done
  [ ! -e "$here/NOTICES.txt" ] || put 644 "$here/NOTICES.txt" "$root/usr/local/share/doc/plenum/NOTICES.txt"
fi
add_user
add_folders

# An upgrade leaves a service that was disabled or stopped as it was.
if [ -n "$is_new" ]; then
  mkdir -p "$units/multi-user.target.wants"
  ln -sf "$unit" "$units/multi-user.target.wants/plenum.service"
  touch "$root/etc/plenum/.installed"
fi
if is_live; then
  systemctl daemon-reload
  if [ -n "$is_new" ]; then verb=restart; else verb=try-restart; fi
  [ -z "$start" ] || systemctl $verb plenum.service || echo 'The service did not start. "sudo plenum doctor" says why.' >&2
fi
[ -z "$is_new" ] || echo "Plenum is installed. Add devices to /etc/plenum/site.yaml, then run: sudo plenum reload"
