// Loads a gateway's site files, one load at a time, within the memory that is left beside the running site.

import { SerialQueue } from "../common/serial-queue.ts";
import { runInSlices } from "../config/slices.ts";
import type { ReadFile } from "../config/text-file.ts";
import { warmUpDevices } from "../drivers/running-drivers.ts";
import type { FindCode } from "../site/agents.ts";
import { type LoadedSite, loadSite } from "../site/load-site.ts";
import type { Site } from "../site/site.ts";
import type { SiteCache } from "../site/site-cache.ts";
import type { Home } from "../store/home.ts";
import { loadLastGood } from "./last-good.ts";

/** Loads and checks the site's files for a running gateway. */
export class SiteLoader {
  private running: SiteCache | undefined;
  private readonly loads = new SerialQueue();

  /** `file` is as the user named it. */
  constructor(
    private readonly file: string,
    private readonly find: FindCode,
  ) {}

  /**
   * Gives what the files hold, and the site to start: theirs, or else the last good one. A site that is too large for
   * the machine gives way only to a last good one that fits, since a gateway that is short of memory is better than none.
   */
  async loadFirst(home: Home): Promise<{ loaded: LoadedSite; site: Site | undefined }> {
    const { file, find } = this;
    const mustFit = { mustFit: true };
    let loaded = await loadSite(file, find, undefined, mustFit);
    const isTooLarge = !loaded.site && !loaded.size.fits;
    let chosen = loaded.ok ? loaded : await loadLastGood(home, file, find, isTooLarge ? mustFit : {});
    if (isTooLarge && !chosen?.site) {
      loaded = await loadSite(file, find);
      chosen = loaded.ok ? loaded : await loadLastGood(home, file, find);
    }
    if (chosen) this.adopt(chosen);
    if (chosen?.site) await runInSlices(warmUpDevices(chosen.site.devices.values()));
    return { loaded, site: chosen?.site };
  }

  /** `installed` has the identities of the installed agents. A site that would not fit has an error. */
  load(installed: readonly string[], readFile?: ReadFile): Promise<LoadedSite> {
    return this.loads.run(() =>
      loadSite(this.file, { ...this.find, installed }, readFile, { running: this.running, mustFit: true }),
    );
  }

  /** Takes this as the running site. */
  adopt({ cache }: LoadedSite): void {
    this.running = cache;
  }
}
