// What all commands share: their common options, and how they fail.

import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import type { z } from "zod";
import { UsageError } from "../../common/errors.ts";
import { optionParser } from "../../config/text-options.ts";
import { Home } from "../../store/home.ts";

export interface CommonOptions {
  home?: string;
  config?: string;
  json?: boolean;
}

/** Adds one command to the program. It may be asynchronous. */
export type DefineCommand = (program: Command) => unknown;

/** Gives a handler its arguments, and its own and the common options as one object. A number it returns is the exit status. */
export function action<Options, Args extends unknown[] = []>(
  handler: (options: Options & CommonOptions, ...args: Args) => Promise<unknown>,
): (this: Command) => Promise<void> {
  return async function (this: Command) {
    const status = await handler(this.optsWithGlobals(), ...(this.processedArgs as Args));
    if (typeof status === "number") process.exitCode = status;
  };
}

/** Has the parser of the command line name the option whose text `parse` refuses. */
export function asArgument<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof UsageError ? new InvalidArgumentError(error.message) : error;
    }
  };
}

/** Reads an option as the site file would read the same value. */
export const parsedBy = <Schema extends z.ZodType>(schema: Schema): ((text: string) => z.output<Schema>) =>
  asArgument(optionParser(schema));

/** The home of the gateway that a command is about. A running demo stands in until a real gateway has run. */
export function homeToAsk({ home }: CommonOptions): Home {
  const usual = Home.find(home);
  const demo = Home.ofDemo();
  return !usual.isChosen && !existsSync(usual.state) && existsSync(demo.socket) ? demo : usual;
}

/** One in a folder that we may not enter counts, so that the error is about the right file. */
const mayExist = (file: string): boolean => existsSync(file) || (file.startsWith("/etc/") && existsSync(dirname(file)));

export function siteFileOf(options: CommonOptions, home = Home.find(options.home)): string {
  return options.config ?? home.siteFiles.find(mayExist) ?? home.siteFiles[0];
}

/** For an option that may be repeated. */
export const gathered = (value: string, earlier: string[] = []): string[] => [...earlier, value];
