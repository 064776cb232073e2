import { runAtOnce } from "../../src/common/steps.ts";
import * as masking from "../../src/site/editing/masking.ts";

export const mask = (text, lastGood = "", schemas = undefined) =>
  runAtOnce(masking.mask(text, () => lastGood, schemas));
export const unmask = (edited, masked) => runAtOnce(masking.unmask(edited, masked));
