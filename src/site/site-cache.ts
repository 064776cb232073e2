import type { YamlTree } from "../config/yaml-tree.ts";
import type { WrittenRenames } from "./renames.ts";
import type { DeviceConfig } from "./site.ts";
import type { SiteSize } from "./site-memory.ts";

export interface ReadDevice {
  /** Undefined if its keys have errors. */
  config: DeviceConfig | undefined;
  pointCount: number;
  namesWithSlash: string[];
  /** Absent if neither it nor any of its points has `renamed_from`. */
  renames?: WrittenRenames | undefined;
}

export interface SiteCache {
  /** Of the site file. */
  digest: string;
  tree: YamlTree;
  /** By the digest of all that each was made from. */
  devices: ReadonlyMap<string, ReadDevice>;
  /** Each set of points, with the digest of its contents. */
  tables: ReadonlyMap<object, string>;
  size: SiteSize;
}
