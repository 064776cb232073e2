import { realpathSync } from "node:fs";
import { attempt } from "../common/errors.ts";
import { textOrNothing } from "../common/files.ts";

/** The kernel writes a space in a path as \040, and so on. */
const unescaped = (text: string): string =>
  text.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));

/** The device that holds a folder, with its model if the kernel knows it: "/dev/mmcblk0p2, SD32G". `read` gives a file's text. */
export function diskNameOf(folder: string, read: (path: string) => string = textOrNothing): string | undefined {
  const real = `${attempt(() => realpathSync(folder)) ?? folder}/`;
  const mounts = read("/proc/self/mountinfo")
    .split("\n")
    .map((line) => {
      const [, , number, , point = ""] = line.split(" ");
      return { number, point: unescaped(point).replace(/\/?$/, "/"), source: line.split(" - ")[1]?.split(" ")[1] };
    })
    .filter(({ point, source }) => source !== undefined && real.startsWith(point));
  const mount = mounts.sort((a, b) => a.point.length - b.point.length).at(-1);
  if (!mount) return undefined;
  const block = `/sys/dev/block/${mount.number}`;
  // The mount of a Raspberry Pi's card may be listed as /dev/root.
  const device = /^DEVNAME=(.+)$/m.exec(read(`${block}/uevent`))?.[1];
  const files = ["device/name", "../device/name", "device/model", "../device/model"];
  const model = files.map((file) => read(`${block}/${file}`).trim()).find(Boolean);
  return [device ? `/dev/${device}` : unescaped(mount.source ?? ""), ...(model ? [model] : [])].join(", ");
}
