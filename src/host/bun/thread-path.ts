/** What `new Worker` is given. The build replaces this file, since the binary has other names for its modules. */
export const threadPath = (entry: string): string | URL => new URL(`../../${entry}`, import.meta.url);
