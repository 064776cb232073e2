// Each is far above real use. docs/computed.md lists them.
export const LONGEST_EXPRESSION = 8000;
/** Each bracket, function and operator is a level, so `a + b + c` has two. */
export const DEEPEST_EXPRESSION = 200;
/** Points that one expression reads, once its globs are expanded. */
export const MOST_INPUTS = 10_000;
/** Inputs, numbers and operations in one expression, once its globs are expanded. */
export const MOST_TERMS = 100_000;
/** What the rate of one counter counts as, since it keeps earlier readings. */
export const TERMS_A_RATE = 10;
