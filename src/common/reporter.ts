/** How long work keeps its user informed, whether that user is at a terminal or in the console. */
export interface Reporter {
  /** Prints a line that stays, such as a warning. */
  tell(text: string): void;
  /** How far the work has come. Each call replaces the one before. */
  progress(stage: string, detail: string): void;
}
