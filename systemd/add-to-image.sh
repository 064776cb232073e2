#!/bin/sh
# Adds Plenum to a mounted OS image or card. It runs nothing from the image, so the two may differ in architecture.
set -eu

usage="Usage: add-to-image.sh ROOT [--boot DIR] [--board BOARD] [--site FOLDER]
  ROOT            where the image's system partition is mounted
  --boot DIR      where its boot partition is, if it has one; default: ROOT/boot/firmware
  --board BOARD   also apply that board's profile
  --site FOLDER   a folder with a site.yaml, to be adopted at the first boot"
here=$(dirname "$(readlink -f "$0")")
fail() { echo "$1" >&2; exit "${2:-1}"; }
[ -d "${1:-}/etc" ] || fail "$usage" 2
root=$1 boot="" board="" site=""
shift
while [ $# -gt 0 ]; do
  [ $# -ge 2 ] || fail "$usage" 2
  case $1 in
    --boot) boot=$2 ;;
    --board) board=$2 ;;
    --site) site=$2 ;;
    *) fail "$usage" 2 ;;
  esac
  shift 2
done

[ ! -e "$root/var/lib/plenum/state.db" ] ||
  fail "A gateway has already run on this image, so its copies would share keys and history. Start from one that has not booted."
[ -z "$site" ] || [ -f "$site/site.yaml" ] || fail "$site has no site.yaml."

has_files() { [ -n "$(ls -A "$1" 2>/dev/null)" ]; }
in_fstab() { grep -Eqs "^[[:blank:]]*[^#[:blank:]]+[[:blank:]]+$1/?[[:blank:]]" "$root/etc/fstab"; }
has_no_boot_partition() { in_fstab / && ! in_fstab /boot/firmware && ! in_fstab /boot; }
is_flasher() { grep -Eqs '^cmdline=.*init=[^ ]*flasher' "$root/boot/uEnv.txt"; }

if [ -z "$boot" ]; then
  boot=$root/boot/firmware
  if in_fstab /boot && ! in_fstab /boot/firmware; then boot=$root/boot; fi
fi
site_home=$boot/plenum on_system=""
# An eMMC flasher always copies the system partition, but may not mount the FAT one.
if has_no_boot_partition || is_flasher; then
  site_home=$root/boot/plenum on_system=yes
elif [ -n "$site" ] && ! has_files "$boot"; then
  # Files put in an empty mount point would be hidden once the board mounts the partition there.
  fail "No boot partition is mounted at $boot. Mount it there, or name its folder with --boot."
fi

# Only the Node build needs any.
missing=$(sh "$here/install.sh" --root "$root" --missing)
[ -z "$missing" ] || sh "$here/add-packages.sh" "$root" "$(printf %s "$missing" | tr '\n' ,)"
sh "$here/install.sh" --root "$root" >/dev/null
[ -z "$board" ] || sh "$here/apply-board.sh" "$board" "$root" "$boot"

# A BeagleBone's eMMC flasher starts systemd on the card before it powers off. Keys that Plenum made then
# would be copied to every board flashed afterwards. Any such card can be turned into a flasher later.
if [ -f "$root/boot/uEnv.txt" ]; then
  for unit in plenum plenum-provision; do
    mkdir -p "$root/etc/systemd/system/$unit.service.d"
    cat >"$root/etc/systemd/system/$unit.service.d/emmc-flasher.conf" <<END
# Plenum does not start on a card that flashes the eMMC, so each board makes its own keys.
[Unit]
ConditionKernelCommandLine=!init=/usr/sbin/init-beagle-flasher
END
  done
fi

if [ -n "$site" ]; then
  mkdir -p "$site_home"
  # A site may hold secrets, and the system partition can keep them from other users.
  [ -z "$on_system" ] || chmod 700 "$site_home"
  cp -rL "$site/." "$site_home"
  echo "The site is in $site_home."
  [ ! -e "$boot/plenum" ] || [ "$boot/plenum" -ef "$site_home" ] ||
    echo "A site in $boot/plenum would be adopted instead. Delete that folder." >&2
fi
if is_flasher; then
  echo "Plenum is in the image, which is an eMMC flasher: booting it erases the board's eMMC."
  echo "Plenum starts when the board boots from its eMMC, with the card taken out."
else
  echo "Plenum is in the image, and starts at its first boot."
fi
