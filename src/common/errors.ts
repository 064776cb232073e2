/** A failure that Plenum expects and can explain. `code` is stable, for programs; the message is for people. */
export class PlenumError extends Error {
  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.name = "PlenumError";
  }
}

/** VOLTTRON's agents look for certain words in its own error of this kind. */
export class ErrorWithVolttronWords extends PlenumError {
  constructor(
    code: string,
    message: string,
    readonly words: string,
  ) {
    super(code, message);
  }
}

/** `text` is the error's message as it is to be shown. VOLTTRON's words follow, if the error has any that `text` lacks. */
export const withVolttronWords = (text: string, error: unknown): string =>
  error instanceof ErrorWithVolttronWords && !text.includes(error.words) ? `${text.trimEnd()} (${error.words})` : text;

/** The command was called wrongly. It exits with 2. */
export class UsageError extends PlenumError {
  constructor(message: string) {
    super("Usage", message);
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message || error.name;
  try {
    return String(error);
  } catch {
    return "an error that cannot be shown";
  }
}

export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/** The error that this one wraps, or else itself. */
export const causeOf = (error: unknown): unknown => (error instanceof Error && error.cause) || error;

const SYSTEM_ERRORS: Record<string, string> = {
  EACCES: "permission denied",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "connection reset",
  EHOSTUNREACH: "host unreachable",
  EISDIR: "it is a folder",
  ENETUNREACH: "network unreachable",
  ENOENT: "no such file",
  ENOSPC: "the disk is full",
  ENOTDIR: "part of the path is not a folder",
  ENOTFOUND: "unknown host name",
  EROFS: "the file system is read-only",
};

/** The plain words for an operating system error, or else the error's own message, with no full stop at the end. */
export function reasonOf(error: unknown): string {
  return SYSTEM_ERRORS[codeOf(error) ?? ""] ?? messageOf(error).replace(/(?<!\.)\.$/, "");
}

/** Undefined if it throws. */
export function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
