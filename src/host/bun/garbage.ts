import { heapSize as bytesOfHeap, edenGC } from "bun:jsc";
import type { Host } from "../types/host.ts";

export const collectGarbage: Host["collectGarbage"] = (waits) => void Bun.gc(waits);

export const collectYoungGarbage: Host["collectYoungGarbage"] = edenGC;

export const heapSize: Host["heapSize"] = bytesOfHeap;
