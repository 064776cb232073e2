// Finds a character of a YAML scalar in the text that it was written as, with its quotes, escapes and folded lines.

const ESCAPE = /\\(?:x.{2}|u.{4}|U.{8}|.)|./gsu;
const isBlank = (text: string): boolean => /^[ \t\r\n]$/.test(text);

/** Code units that a character or an escape stands for, apart from blanks. */
function widthOf(written: string, isDoubleQuoted: boolean): number {
  if (written === "''") return 1;
  if (!isDoubleQuoted || !written.startsWith("\\")) return isBlank(written) ? 0 : written.length;
  if (written.length === 2) return /[ \t\r\nnrt]/.test(written[1] as string) ? 0 : 1;
  const code = Number.parseInt(written.slice(2), 16);
  return code > 0xffff ? 2 : Number(!isBlank(String.fromCharCode(code)));
}

/**
 * The place in `source` of the character at `index` in `value`, or of the end of the value. Folding changes only blanks,
 * so the other characters are counted off.
 */
export function offsetInScalar(source: string, value: string, index: number): number {
  const style = source[0];
  const isQuoted = style === '"' || style === "'";
  const start = isQuoted ? 1 : style === "|" || style === ">" ? source.indexOf("\n") + 1 : 0;
  const pieces = style === '"' ? ESCAPE : style === "'" ? /''|./gsu : /./gsu;
  let left = value.slice(0, index).replace(/[ \t\r\n]/g, "").length;
  let end = start;
  for (const { 0: written, index: at } of source.slice(start, isQuoted ? -1 : undefined).matchAll(pieces)) {
    const width = widthOf(written, style === '"');
    if (width === 0) continue;
    if (left < width) return start + at;
    [left, end] = [left - width, start + at + written.length];
  }
  return end;
}
