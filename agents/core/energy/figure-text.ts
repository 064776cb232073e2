// Figures and times of a report, for people. The console uses this too, so it imports nothing.

const ROUNDED = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });
const IN_COLUMN = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const MONTHS = "January February March April May June July August September October November December".split(" ");

/** Like `7,210.35`. What is above 0 is never shown as 0. */
export const numberText = (value: number): string => (Math.abs(value) < 1 ? SMALL : ROUNDED).format(value);

/** As `numberText`, with the decimals that keep a column of numbers in line. */
export const columnText = (value: number): string => (value > 0 && value < 0.1 ? SMALL : IN_COLUMN).format(value);

export const quantityText = (value: number | null, units: string): string =>
  value === null ? "unknown" : `${numberText(value)} ${units}`.trim();

/** Rounded down, so only a whole coverage is 100%. */
export const coverageText = (coverage: number): string => `${Math.floor(Math.round(1e4 * coverage) / 10) / 10}%`;

// These take a report's times, which are already in the site's zone.

/** Like `November 2026`. It takes `2026-11` too. */
export const monthText = (time: string): string => `${MONTHS[Number(time.slice(5, 7)) - 1]} ${time.slice(0, 4)}`;

/** Like `Nov 2026`. */
export const shortMonthText = (time: string): string => `${monthText(time).slice(0, 3)} ${time.slice(0, 4)}`;

/** Like `1 Nov`. */
export const dayText = (time: string): string => `${Number(time.slice(8, 10))} ${monthText(time).slice(0, 3)}`;

/** Like `1 Nov 2026, 14:15`. */
export const momentText = (time: string): string => `${dayText(time)} ${time.slice(0, 4)}, ${time.slice(11, 16)}`;
