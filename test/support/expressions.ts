import { checkExpression } from "../../src/expressions/check.ts";
import { compile, readingOf, resultOfReading } from "../../src/expressions/evaluate.ts";
import { NoValue } from "../../src/expressions/plan.ts";
import { parseExpression } from "../../src/expressions/syntax.ts";

/**
 * `points` has a value, or a value and its units, by name. `{*}` is all of them. A value that is missing comes back as
 * its reason, in brackets.
 */
export function evaluated(text, points = {}, units = "") {
  const partsOf = (name) => [points[name]].flat();
  const inputOf = (name) => {
    const [value, own = ""] = partsOf(name);
    return {
      device: "d",
      name,
      units: own,
      type: ["boolean", "string"].includes(typeof value) ? typeof value : "float",
    };
  };
  const warnings = [];
  const checked = checkExpression(parseExpression(text), {
    resolve: ({ name }) => (name === "*" ? Object.keys(points).map(inputOf) : inputOf(name)),
    units,
    warn: (_, message) => warnings.push(message),
  });
  const input = (point) => () => {
    const [value] = partsOf(point.name);
    return value === null ? new NoValue(`${point.name} is missing`) : resultOfReading(point, value);
  };
  const reading = readingOf(compile(checked.plan, { input })());
  return { ...checked, warnings, value: reading instanceof NoValue ? `(${reading.reason})` : reading };
}

export const resultOf = (...args) => evaluated(...args).value;
