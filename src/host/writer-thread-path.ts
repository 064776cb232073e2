/** The entry of the threads that write to the disk. The build replaces this with its name inside the binary. */
export const writerThreadPath = (): string | URL => new URL("../store/writer-thread.ts", import.meta.url);
