// The form of a resource contract, in a site file or a package.
import { z } from "zod";
import { byteSize, number } from "../config/scalars.ts";

export const HARD = [
  "kernel.name",
  "kernel.release",
  "kernel.version",
  "architecture",
  "os",
  "platform.version",
  "memory.total",
  "bogomips.total",
] as const;

export const contractSchema = z.strictObject({
  requirements: z.strictObject({
    "cpu.bogomips": number
      .refine((given) => given > 0 && (given < 1 || Number.isInteger(given)), {
        error: "must be a whole number, or a share below 1",
      })
      .optional(),
    "memory.soft_limit_in_bytes": byteSize(1).optional(),
  }),
  hard_requirements: z.partialRecord(z.enum(HARD), z.union([z.string(), z.number()])).optional(),
});
export type ExecutionContract = z.output<typeof contractSchema>;
