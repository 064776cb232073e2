import type { Watched } from "../../../src/common/watched.ts";
import type { Kernel } from "../../../src/kernel/kernel.ts";
import type { Editing } from "../../../src/site/editing/site-editor.ts";
import type { Site } from "../../../src/site/site.ts";
import type { History } from "../../../src/store/history.ts";
import type { State } from "../../../src/store/state.ts";

/** What the routes need of the gateway. */
export interface WebParts {
  kernel: Kernel;
  site: Watched<Site>;
  history: History;
  state: State;
  editor: Editing;
  home: string;
}
