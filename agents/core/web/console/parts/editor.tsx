import { diffLines } from "diff";
import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Problem } from "../../../../../src/config/problems.ts";

/** Pixels, as in the styles. */
const LINE = 22;
const LINES_SHOWN = 60;
const CONTEXT = 2;

export function Editor({
  path,
  text,
  problems,
  onEdit,
}: {
  path: string;
  text: string;
  problems: readonly Problem[];
  onEdit(text: string): void;
}): JSX.Element {
  const area = useRef<HTMLTextAreaElement>(null);
  const [top, setTop] = useState(0);
  const first = Math.floor(top / LINE);
  const lines = text.split("\n");
  const marks = new Map(
    [...problems].sort((a, b) => b.severity.localeCompare(a.severity)).map(({ line, severity }) => [line, severity]),
  );
  function goTo(line: number): void {
    const start = lines.slice(0, line - 1).reduce((sum, { length }) => sum + length + 1, 0);
    area.current?.focus();
    area.current?.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    area.current?.scrollTo(0, (line - 5) * LINE);
  }
  return (
    <>
      <div class="editor">
        <div class="gutter" aria-hidden="true" style={{ top: `${-(top % LINE)}px` }}>
          {lines.slice(first, first + LINES_SHOWN).map((_, at) => (
            <div key={first + at} class={marks.get(first + at + 1)}>
              <span>{first + at + 1}</span>
            </div>
          ))}
        </div>
        <textarea
          ref={area}
          aria-label={path}
          value={text}
          wrap="off"
          spellcheck={false}
          autocapitalize="off"
          autocomplete="off"
          onInput={(event) => onEdit(event.currentTarget.value)}
          onScroll={(event) => setTop(event.currentTarget.scrollTop)}
        />
      </div>
      <ul class="problems" aria-label="Problems">
        {problems.slice(0, 50).map(({ line, column, severity, message }) => (
          <li key={`${line} ${column} ${message}`}>
            <button type="button" class={severity === "error" ? "bad" : "warn"} onClick={() => goTo(line)}>
              Line {line}: {message}
            </button>
          </li>
        ))}
      </ul>
    </>
  );
}

export function Difference({ before, after }: { before: string; after: string }): JSX.Element {
  const parts = diffLines(before, after, { timeout: 1000 }) ?? [
    { value: "Too much differs to show.\n", added: true, removed: false },
  ];
  return (
    <pre class="difference">
      {parts.map(({ value, added, removed }, at) => {
        const lines = value.replace(/\n$/, "").split("\n");
        const near = [
          ...(at > 0 ? lines.slice(0, CONTEXT) : []),
          "…",
          ...(at < parts.length - 1 ? lines.slice(-CONTEXT) : []),
        ];
        const shown = added || removed || lines.length <= 2 * CONTEXT ? lines : near;
        return (
          <span key={at} class={added ? "good" : removed ? "bad" : undefined}>
            {shown.map((line) => `${added ? "+" : removed ? "-" : " "} ${line}\n`).join("")}
          </span>
        );
      })}
    </pre>
  );
}
