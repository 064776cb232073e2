#!/bin/sh
# The "plenum" command of an install by npm: the source, on the Bun that came with it.
source=$(dirname "$(readlink -f "$0")")
case $(uname -m) in
  x86_64) runtime="bun-linux-x64" ;;
  aarch64) runtime="bun-linux-aarch64" ;;
  *) runtime=none ;;
esac

# Bun's install script moves its binary from the second place to the first, and npm may not have run that script.
folder=$source
while [ -n "$folder" ]; do
  folder=${folder%/*}
  for bun in "$folder/node_modules/bun/bin/bun.exe" "$folder/node_modules/bun/node_modules/@oven/$runtime/bin/bun" "$folder/node_modules/@oven/$runtime/bin/bun"; do
    if [ "$(head -c 4 "$bun" 2>/dev/null | tail -c 3)" = ELF ]; then
      PLENUM_COMMAND=$0 exec "$bun" --no-env-file --no-install --config=/dev/null "$source/main.ts" "$@"
    fi
  done
done
echo "Plenum finds no Bun to run on. It needs 64-bit Linux, and an install with npm's optional packages. On 32-bit ARM, install plenum_VERSION_armhf.deb." >&2
exit 1
