import { duration, HOUR, SECOND, unused, z } from "../../../src/index.ts";

const name = z.string().min(1).max(255);
const file = z.string().min(1).optional();

export const settingsSchema = z
  .strictObject({
    vtn_url: z
      .url({ protocol: /^https?$/, error: "must be an http or https address" })
      .describe("With or without /OpenADR2/Simple/2.0b."),
    ven_name: name.describe("As the VTN's operator has it."),
    ven_id: name.optional().describe("Where the VTN has given one in advance."),
    cert: file.describe("The VEN's certificate, as a PEM file."),
    key: file.describe("Its key's file."),
    ca: file.describe("The certificate that signs the VTN's. Default: the usual authorities."),
    opt: z.enum(["in", "out"]).default("in").describe("The answer to a new event."),
    other_signals: z
      .array(name)
      .max(100)
      .default([])
      .describe("Names of signals that something of the site's own acts on. They are no reason to opt out."),
    poll_interval: duration(SECOND / 10, HOUR)
      .optional()
      .describe("Default: as the VTN asks, or else 30s."),
    agentid: unused,
  })
  .refine(({ cert, key }) => !cert === !key, 'needs both "cert" and "key", or neither')
  .refine(({ cert, vtn_url }) => !cert || /^https/i.test(vtn_url), {
    path: ["vtn_url"],
    error: "must start with https, for the certificate to be used",
  });

export type Settings = z.output<typeof settingsSchema>;
