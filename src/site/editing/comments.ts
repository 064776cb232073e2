// The yaml package moves or drops comments that follow a key with no value, as the examples in a new site file do.
import { isDeepStrictEqual } from "node:util";
import { diffArrays } from "diff";
import { CST, Lexer, parseDocument } from "yaml";

/** Counted from 0: the lines that hold only a comment, and the blank ones next to those. */
function commentLines(text: string, lines: readonly string[]): Set<number> {
  const found = new Set<number>();
  let [line, isScalar] = [0, false];
  for (const token of new Lexer().lex(text)) {
    if (!isScalar && CST.tokenType(token) === "comment" && lines[line]?.trim() === token.trim()) {
      found.add(line);
      for (const step of [-1, 1]) for (let at = line + step; lines[at]?.trim() === ""; at += step) found.add(at);
    }
    isScalar = token === CST.SCALAR;
    line += token.split("\n").length - 1;
  }
  return found;
}

const linesOf = (text: string): string[] => text.replace(/\r?\n$/, "").split(/\r?\n/);
const meaningOf = (text: string): unknown => parseDocument(text, { schema: "failsafe" }).toJS({ maxAliasCount: -1 });
const isSameLine = (a: string, b: string): boolean => a.replace(/\s/g, "") === b.replace(/\s/g, "");

/** Edits `text` without its lines of comment, and puts each back before the line that it stood before. */
export function keepingComments(text: string, edit: (text: string) => string): string {
  const lines = linesOf(text);
  const comments = commentLines(text, lines);
  const bare = lines.filter((_, at) => !comments.has(at));
  const edited = edit(`${bare.join("\n")}\n`);
  const result: string[] = [];
  let next = 0;
  const putCommentsBack = (): void => {
    while (comments.has(next)) result.push(lines[next++] as string);
  };
  putCommentsBack();
  const changes = diffArrays(bare, linesOf(edited), { comparator: isSameLine });
  for (const [at, { added, removed, value }] of changes.entries()) {
    // Changed lines take the places of the old ones, one for one.
    const successors = removed ? (changes[at + 1]?.added ? (changes[at + 1]?.value ?? []) : []) : value;
    for (let count = added ? 0 : value.length; count > 0; count--) {
      putCommentsBack();
      next++;
      result.push(...successors.splice(0, 1));
    }
    if (added) result.push(...value);
  }
  putCommentsBack();
  const whole = `${result.join("\n")}\n`;
  // A comment that lands in a block of text would become part of it.
  return isDeepStrictEqual(meaningOf(whole), meaningOf(edited)) ? whole : edit(text);
}
