import { runAtOnce } from "../../../src/common/steps.ts";
import { shortened } from "../../../src/common/text.ts";
import type { HistoryRecord } from "../../../src/store/records.ts";
import { differingInCase } from "../../../src/store/spellings.ts";

const MOST_WARNINGS = 100;
const LONGEST_SHOWN = 200;

/** Gives a check of one message's records, which warns once for each source that has points that differ only in case. */
export function caseWarner(warn: (text: string) => void): (records: readonly HistoryRecord[]) => void {
  const warned = new Set<string>();
  return (records) => {
    for (const [source, its] of Map.groupBy(records, (record) => record.source)) {
      if (warned.size >= MOST_WARNINGS || warned.has(source)) continue;
      const [names] = runAtOnce(differingInCase(its.flatMap(({ values }) => Object.keys(values))));
      if (!names) continue;
      warned.add(source);
      const [first, second] = names.map((name) => shortened(`${source}/${name}`, LONGEST_SHOWN));
      warn(
        `${first} and ${second} differ only in case. SQL and VOLTTRON destinations mix their values, and so does the history until two of their readings share a time. Rename one.`,
      );
    }
  };
}
