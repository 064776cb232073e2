import { networkInterfaces } from "node:os";

/** This machine's IPv4 addresses, like `192.0.2.2/24`. */
export function ownAddresses(): string[] {
  return Object.values(networkInterfaces()).flatMap((addresses = []) =>
    addresses.flatMap(({ family, cidr }) => (family === "IPv4" && cidr ? [cidr] : [])),
  );
}
