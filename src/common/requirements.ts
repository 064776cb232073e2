// How a schema tells a technician what a value must be, and what to do about one that is not.
import type { z } from "zod";

export interface Requirement {
  /** Like "must be a number", with no full stop. */
  message: string;
  /** A whole sentence. */
  advice?: string | undefined;
}

/** The issue for a value that fails a requirement. */
export const issueFor = ({ message, advice }: Requirement, input: unknown) =>
  ({ code: "custom", message, params: { advice }, input }) as const;

export function requirementOf(issue: z.core.$ZodIssue): Requirement {
  const advice = issue.code === "custom" ? issue.params?.advice : undefined;
  return { message: issue.message, advice: typeof advice === "string" ? advice : undefined };
}

/** The message, and then the advice if there is any. */
export function issueText(issue: z.core.$ZodIssue): string {
  const { message, advice } = requirementOf(issue);
  return advice ? `${message}. ${advice}` : message;
}
