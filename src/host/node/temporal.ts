// Built as a script of its own, which language.ts runs when Temporal is first read.
export { Temporal } from "temporal-polyfill";
