/** A spreadsheet runs a cell that starts with one of these as a formula. An apostrophe before it keeps it text. */
export function csvText(text: string): string {
  const inert = /^(\s*[=+\-@]|[\t\r])/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
