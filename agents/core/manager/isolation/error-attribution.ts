// What an agent in this process does outside its handlers: its own timers, its uncaught errors and `process.exit`.
// The stack tells whose code it is.
import { dirname } from "node:path";
import { PlenumError } from "../../../../src/common/errors.ts";
import type { Suspect } from "./event-loop-watchdog.ts";

export interface Owner {
  file: string;
  suspect: Suspect;
  noteError(error: unknown): void;
}

const TIMERS = ["setTimeout", "setInterval", "setImmediate"] as const;

export class ErrorAttribution {
  private readonly owners = new Set<Owner>();
  private isInstalled = false;

  /** Returns what ends it. */
  add(owner: Owner): () => void {
    if (!this.isInstalled) this.install();
    this.owners.add(owner);
    return () => this.owners.delete(owner);
  }

  /** By its own file, or else by its folder if no other agent shares that. */
  ownerOf(error: unknown): Owner | undefined {
    const stack = error instanceof Error ? (error.stack ?? "") : "";
    const owners = [...this.owners];
    const near = owners.filter(({ file }) => stack.includes(`${dirname(file)}/`));
    return owners.find(({ file }) => stack.includes(file)) ?? (near.length === 1 ? near[0] : undefined);
  }

  private install(): void {
    this.isInstalled = true;
    for (const name of TIMERS) {
      const original = globalThis[name] as (callback: unknown, ...rest: unknown[]) => unknown;
      const watched = (callback: (...args: unknown[]) => unknown, ...rest: unknown[]): unknown => {
        const owner = this.owners.size > 0 && typeof callback === "function" ? this.ownerOf(new Error()) : undefined;
        return original(owner ? (...args: unknown[]) => owner.suspect.run(() => callback(...args)) : callback, ...rest);
      };
      Reflect.set(globalThis, name, Object.setPrototypeOf(watched, original));
    }
    // A call in tail position leaves no frame, so this one cannot go by the stack. The program's end keeps the real one.
    process.exit = () => {
      throw new PlenumError("Refused", "an agent cannot end the gateway with process.exit");
    };
  }
}
