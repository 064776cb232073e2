// The results of `plenum doctor`. Drivers and destinations make some of them.

export interface Finding {
  check: string;
  /** Only a `problem` makes the command fail. */
  verdict: "ok" | "warning" | "problem";
  text: string;
  fix?: string;
}

export type FindingMakers = Record<Finding["verdict"], (text: string, fix?: string) => Finding>;

export function findingMakersFor(check: string): FindingMakers {
  const as = (verdict: Finding["verdict"]) => (text: string, fix?: string) => ({ check, verdict, text, fix });
  return { ok: as("ok"), warning: as("warning"), problem: as("problem") };
}
