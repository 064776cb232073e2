// What `plenum afdd` needs, which no other command should have to load.
export { analyse } from "./analysis.ts";
export { settingsSchema } from "./config.ts";
export { summaryOf } from "./findings.ts";
export { reportOf } from "./report.ts";
export { csvLine, RESULT_COLUMNS, resultRow } from "./tables.ts";
export { readTrend } from "./trend-file.ts";
