import { z } from "zod";
import { COMMISSIONING } from "../../../src/common/topics.ts";
import type { FormField, TaskResult } from "../../../src/drivers/commissioning.ts";
import { defineContract, returns } from "../../../src/kernel/contract.ts";

const word = z.string().regex(/^\P{Cc}{1,255}$/u);

export interface SurveyState {
  /** A driver's name for its scan, or `probe`. */
  kind: string;
  target?: string | undefined;
  running: boolean;
  /** One sentence: how far it has come, what it found, or why it failed. */
  status: string;
  /** The last lines of all that it has said. */
  said: string;
  /** What the command prints with --json. Null until it has ended, and if it was ended with nothing found. */
  result: TaskResult | null;
}

/** The console's form for one kind of survey. */
export interface SurveyForm {
  kind: string;
  title: string;
  /** `target`, and some of its options. */
  fields: ({ name: string } & FormField)[];
}

export const commissioningContract = defineContract({
  identity: COMMISSIONING,
  methods: {
    start: {
      params: { kind: word, target: word.optional(), options: z.record(word, word).default({}) },
      result: returns<SurveyState>(),
      role: "admin",
      http: { route: "post /survey", summary: "Starts a scan or a probe, which only reads. One runs at a time." },
    },
    latest: {
      result: returns<SurveyState | null>(),
      role: "admin",
      http: { route: "get /survey", summary: "How the latest is going, and its result." },
    },
    end: { result: returns(), role: "admin", http: { route: "delete /survey", summary: "Ends it early." } },
    forms: {
      result: returns<SurveyForm[]>(),
      role: "admin",
      http: { route: "get /survey/forms", summary: "The kinds of scan and probe, with their usual options." },
    },
  },
});
