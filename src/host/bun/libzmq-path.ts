// The build puts another module in this one's place, which has the file inside the binary.
import { dirname, join } from "node:path";

export const addonFor = (architecture: string): string =>
  join(dirname(require.resolve("zeromq")), `../build/linux/${architecture}/node/glibc-127-Release/addon.node`);

export const libraryPath = (): string => addonFor(process.arch);
