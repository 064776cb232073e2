import { Option } from "commander";
import { tagTerm } from "../../config/tag-keys.ts";
import { gathered, parsedBy } from "./command.ts";

/** Gives `tag`, a list of terms for `parseTagFilter` or for a method's `tag` parameter. */
export const tagOption = (what = "points"): Option =>
  new Option("--tag <key=value>", `only ${what} with this tag, or with this key; may be repeated`).argParser(
    (text, earlier: string[] | undefined) => gathered(parsedBy(tagTerm)(text), earlier),
  );
