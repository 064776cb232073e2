import { edenGC, heapSize } from "bun:jsc";
import { budgetFor } from "../common/memory-budget.ts";

/** Bytes: the heap at its smallest since it was last collected whole. */
let smallest = Number.POSITIVE_INFINITY;

/**
 * For long work that makes garbage fast, between its slices. Left alone, the runtime lets its heap double before it
 * collects, and the process stays that large. Collecting only the young objects takes a millisecond or two.
 */
export function collectNewGarbage(): void {
  const size = edenGC();
  smallest = Math.min(smallest, size);
  if (size < smallest + budgetFor("garbage") / 2) return;
  Bun.gc(true);
  smallest = heapSize();
}
