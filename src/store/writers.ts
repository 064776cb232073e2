import { HistoryWriter } from "./history-writer.ts";
import { RecordFileWriter } from "./record-file-writer.ts";
import { StateWriter } from "./state-writer.ts";

/** Each opens its file when it first needs it, and again after `close`. */
export interface Writers {
  history: HistoryWriter;
  state: StateWriter;
  records: RecordFileWriter;
}

export type WriterKind = keyof Writers;

export const WRITERS: { [Kind in WriterKind]: (path: string) => Writers[Kind] } = {
  history: (path) => new HistoryWriter(path),
  state: (path) => new StateWriter(path),
  records: (path) => new RecordFileWriter(path),
};
