#!/bin/sh
# Applies a board's profile: its UART, watchdog, log and time settings. Running it again changes nothing more.
set -eu

here=$(dirname "$(readlink -f "$0")")
boards=$here/boards
[ -d "$boards" ] || boards=$here/../firmware-configs/boards
board=${1:-none}
case $board in
  raspberry-pi-zero-2-w) profile=$boards/raspberry-pi-3 ;;
  beaglebone-green) profile=$boards/beaglebone-black ;;
  *) profile=$boards/$board ;;
esac
if [ ! -d "$profile/etc/udev" ]; then
  echo "Usage: apply-board.sh BOARD [ROOT [BOOT]]" >&2
  echo "BOARD is one of: $(cd "$boards" && echo beagle* beaglebone-green pocket* raspberry*) raspberry-pi-zero-2-w" >&2
  echo "The Raspberry Pi 1, Zero and Zero W are ARMv6, and cannot run Plenum." >&2
  exit 2
fi
root=${2:-}
boot=${3:-$root/boot/firmware}
[ -n "${3:-}" ] || [ -d "$boot" ] || boot=$root/boot
# A BeagleBone keeps this on the system partition, even if it has a FAT partition too.
uenv=$root/boot/uEnv.txt

fail() { echo "$1" >&2; exit 1; }
unfinished=""
to_do() { echo "Still to do by hand: $1" >&2; unfinished=yes; }

draft=""
trap '[ -z "$draft" ] || rm -f "$draft"' EXIT
trap 'exit 1' HUP INT TERM

# rewrite FILE COMMAND...: filters a boot file through COMMAND, which reports its changes on descriptor 3.
# The result is synced and then renamed, so a full disk or a failed command leaves the old file whole.
rewrite() {
  target=$1 draft=$1.new
  shift
  changes=$("$@" <"$target" 3>&1 >"$draft") || fail "Could not write $draft, so $target is as it was."
  if [ -n "$changes" ]; then
    # FAT has no modes to copy.
    chmod --reference="$target" "$draft" 2>/dev/null || true
    { sync "$draft" && mv -f "$draft" "$target"; } || fail "Could not replace $target, so it is as it was."
    sync "$(dirname "$target")"
    printf '%s\n' "$changes" | while IFS= read -r change; do printf '%s: %s\n' "$target" "$change"; done
  fi
  rm -f "$draft"
}
REPORT='function report(text) { print text | "cat >&3" }'

# Raspberry Pi

# The firmware reads only the first line, so later ones are neither joined to it nor counted.
edit_cmdline() {
  awk -v board="$board" "$REPORT"'
    function is_unwanted(word) {
      if (word == "cgroup_disable=memory") return 1
      if (board != "raspberry-pi-5") return word ~ /^(console|kgdboc)=(serial0|ttyAMA0|ttyS0)(,|$)|^earlycon(=|$)/
      return word ~ /^(console|kgdboc)=ttyAMA0(,|$)|^earlycon=.*0x1[cf]00030000/
    }
    function keep(word) { line = line (line == "" ? "" : " ") word }
    function enable_memory() {
      if (has_memory++) return
      keep("cgroup_enable=memory")
      report("added cgroup_enable=memory, so that contracts can limit memory.")
    }
    { gsub(/\r/, "") }
    !NF { next }
    seen++ { print; next }
    {
      # Words after "--" are for init, and not for the kernel.
      for (i = 1; i <= NF && $i != "--"; i++) {
        word = $i
        if (is_unwanted(word)) { report("removed " word "."); continue }
        # On a Pi 5, serial0 is either the debug connector or pins 8 and 10, as the firmware decides.
        if (word ~ /^(console|kgdboc)=serial0(,|$)/) {
          sub(/serial0/, "ttyAMA10", word)
          report("changed " $i " to " word ", the debug connector.")
        }
        if (word == "cgroup_enable=memory") has_memory = 1
        keep(word)
      }
      enable_memory()
      for (; i <= NF; i++) keep($i)
      print line
    }'
}

# Turns off what puts a Pi 5's console on pins 8 and 10, except in sections for other models.
edit_pi5_console() {
  awk "$REPORT"'
    { line = $0; cr = sub(/\r$/, "", line) ? "\r" : ""; gsub(/^[ \t]+|[ \t]+$/, "", line) }
    line ~ /^\[(all|pi5|pi500|cm5)\]/ { other_model = 0 }
    line ~ /^\[(pi|cm)[0-4]/ { other_model = 1 }
    other_model { print; next }
    line ~ /^enable_(rp1_)?uart=/ && line !~ /=0$/ { turn_off(line); next }
    line ~ /^dtparam=/ {
      count = split(substr(line, 9), parameters, ",")
      others = console = ""
      for (i = 1; i <= count; i++)
        if (parameters[i] ~ /^uart0_console(=|$)/ && parameters[i] !~ /=(off|no|false|0)$/) console = parameters[i]
        else others = others "," parameters[i]
      if (console != "") {
        turn_off("dtparam=" console)
        if (others != "") print "dtparam=" substr(others, 2) cr
        next
      }
    }
    { print }
    function turn_off(setting) {
      print "#" setting cr
      report("commented out " setting ", which can put the console on the RS-485 pins.")
    }'
}

# The new lines end as the file's own do.
append_profile() {
  awk "$REPORT"'
    is_profile { print $0 cr; next }
    /\r$/ { cr = "\r" }
    { print }
    END { report("added the lines of the profile.") }' - is_profile=1 "$profile/config.txt"
}

# The existing files that config.txt names on lines that begin with this pattern.
files_named_by() {
  tr -d '\r' <"$boot/config.txt" | sed -n -E "s/^$1([^[:space:]]+).*/\\1/p" | while IFS= read -r name; do
    [ ! -f "$boot/$name" ] || echo "$name"
  done
}

apply_to_pi() {
  # The console goes first, so that stopping half way never enables a UART that still has one.
  for name in cmdline.txt $(files_named_by cmdline=); do
    # A file made here would lack root=, and the board would not boot.
    if ! grep -qs '[^[:space:]]' "$boot/$name"; then
      to_do "$boot/$name is missing or empty. Wherever the kernel's command line is set, add cgroup_enable=memory and remove any console on pins 8 and 10."
      continue
    fi
    rewrite "$boot/$name" edit_cmdline
    [ "$(grep -c '[^[:space:]]' "$boot/$name")" = 1 ] ||
      to_do "$boot/$name has more than one line, and only the first is read. Join or delete the others."
  done
  ! grep -q '^os_prefix=[^[:space:]]' "$boot/config.txt" ||
    to_do "config.txt sets os_prefix. In the cmdline.txt under that prefix, add cgroup_enable=memory and remove any console on pins 8 and 10."

  consoles="ttyAMA0 serial0"
  if [ "$board" = raspberry-pi-5 ]; then
    for name in config.txt $(files_named_by 'include[[:space:]]+'); do rewrite "$boot/$name" edit_pi5_console; done
  else
    consoles="$consoles ttyS0"
    rm -f "$root"/etc/systemd/system/*.wants/hciuart.service
  fi
  for console in $consoles; do
    for link in "$root"/etc/systemd/system/*.wants/"serial-getty@$console.service"; do
      [ -L "$link" ] || continue
      rm "$link"
      echo "$link: removed, since it can start a login on the RS-485 pins."
    done
  done

  # The lines are added once for each model, since the user may have edited them.
  heading=$(grep -o '^# Plenum on a Raspberry Pi [0-9]' "$profile/config.txt")
  grep -q "^$heading" "$boot/config.txt" || rewrite "$boot/config.txt" append_profile
}

# BeagleBone Black and Green

# As in U-Boot, the last assignment counts, and an empty one unsets.
uenv_value() { tr -d '\r' <"$uenv" | sed -n "s/^[[:blank:]]*$1=//p" | tail -n 1; }

# The overlay that already enables UART4. The plain one, loaded after it, would undo its choice of pins.
uart4_overlay() {
  for key in $(seq -f uboot_overlay_addr%g 0 7) dtb_overlay; do
    [ -n "$(uenv_value "disable_$key")" ] || uenv_value "$key"
  done | grep -E -m 1 '(^|/)(BB-UART4-(RS485-)?00A0|BBORG_COMMS-00A2|cape-CBB-Serial-r01)\.dtbo *$' || true
}

# Slots 0 to 3 would displace the capes that U-Boot finds by their EEPROMs.
free_slot() {
  for key in $(seq -f uboot_overlay_addr%g 4 7); do
    [ -n "$(uenv_value "$key")" ] || { echo "$key"; return; }
  done
}

# set_in_uenv KEY VALUE [REMARK]: adds the line below the last mention of KEY, or else at the end.
set_in_uenv() {
  awk -v key="$1" -v setting="$1=$2" -v remark="${3:-}" "$REPORT"'
    { lines[NR] = $0 }
    $0 ~ "^[# \t]*" key "=" { at = NR }
    END {
      for (i = 1; i <= NR; i++) print lines[i] (i == at ? "\n" setting : "")
      if (!at) print setting
      report("added " setting remark ".")
    }'
}

apply_to_beaglebone() {
  overlay=$(uart4_overlay)
  if [ -z "$overlay" ]; then
    overlay=$(cat "$profile/uboot-overlay.txt")
    rewrite "$uenv" set_in_uenv "$(free_slot)" "$overlay"
  fi
  [ -n "$(uenv_value enable_uboot_overlays)" ] ||
    rewrite "$uenv" set_in_uenv enable_uboot_overlays 1 ", so every overlay that this file names is now loaded"

  # U-Boot skips an overlay that it cannot find, so the line does no harm meanwhile.
  dtbs=/boot/dtbs/$(uenv_value uname_r)
  for folder in "$dtbs/overlays" "$dtbs" /lib/firmware ""; do
    [ ! -f "$root$folder/$overlay" ] || return 0
  done
  to_do "$overlay is in neither $root$dtbs nor $root/lib/firmware. Install a BeagleBoard.org kernel that has it."
}

if [ -f "$profile/config.txt" ]; then
  [ -f "$boot/config.txt" ] || fail "$boot has no config.txt, so it is not a Raspberry Pi's boot partition."
elif [ -f "$profile/uboot-overlay.txt" ]; then
  [ -f "$uenv" ] || fail "There is no $uenv, so this is not the system partition of BeagleBoard.org's Debian. Nothing was changed."
  [ -n "$(uart4_overlay)$(free_slot)" ] ||
    fail "$uenv has no free slot for the UART's overlay. Free one of uboot_overlay_addr4 to 7, and run this again. Nothing was changed."
fi

cp -r --no-preserve=mode,ownership "$boards/common/etc" "$profile/etc" "$root/"

if [ -f "$profile/config.txt" ]; then
  apply_to_pi
elif [ -f "$profile/uboot-overlay.txt" ]; then
  apply_to_beaglebone
elif [ -f "$profile/overlays.txt" ]; then
  to_do "add $(cat "$profile/overlays.txt") to fdtoverlays in $boot/extlinux/extlinux.conf, if the file is there."
fi
echo "After ${unfinished:+that and }the next boot, the UART is /dev/rs485-0. No profile has been tried on hardware."
