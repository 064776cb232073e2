// Node 20 reads Windows-1252 as Latin-1, and differs from browsers and Bun in other code pages too.

import { lazily } from "../../common/lazily.ts";
import type { Host } from "../types/host.ts";

const codePages = lazily(() => import.meta.program.runScript("code-pages") as typeof import("./code-pages.ts"));

export const strictDecoderFor: Host["strictDecoderFor"] = (label) =>
  new (label === "utf-8" ? TextDecoder : codePages().TextDecoder)(label, { fatal: true });
