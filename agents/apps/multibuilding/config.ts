import { curveKey, duration, grantKeys, MINUTE, SECOND, secret, z } from "../../../src/index.ts";

const address = z
  .string()
  .regex(/^(tcp:\/\/[^\s:]+:\d+|tcp:\/\/\[.+\]:\d+|ipc:\/\/.+)$/, { error: "must be like tcp://192.0.2.2:9161" });
const isLoopback = (written: string | null): boolean =>
  written === null || /^(tcp:\/\/(127\.|\[::1\])|ipc:\/\/[^@])/.test(written);

/** The keys of the guide's 7.1.1. */
export const configSchema = z
  .strictObject({
    "building-publish-address": address.nullable().default("tcp://0.0.0.0:9161"),
    "building-subscribe-address": address.nullable().default("tcp://0.0.0.0:9160"),
    "public-key": curveKey.optional(),
    "secret-key": secret.optional(),
    hosts: z
      .record(
        z.string().regex(/^[^/]+\/[^/]+$/, { error: "must be CAMPUS/BUILDING" }),
        z.strictObject({
          pub: address.optional(),
          sub: address.optional(),
          "public-key": curveKey.optional(),
          allow: z.enum(["pub", "sub"]).default("sub"),
        }),
      )
      .default({}),
    "cleanup-period": duration(SECOND).default(10 * MINUTE),
    uuid: z.string().optional(),
    unauthenticated: z.boolean().default(false),
    ...grantKeys,
  })
  .refine(
    (keys) =>
      keys["secret-key"] !== undefined ||
      keys.unauthenticated ||
      [keys["building-publish-address"], keys["building-subscribe-address"]].every(isLoopback),
    { path: ["secret-key"], error: 'must be given, unless it listens on loopback or says "unauthenticated: true"' },
  );

export type Config = z.output<typeof configSchema>;
