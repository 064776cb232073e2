import { z } from "zod";
import type { AgentRpc } from "../../../src/kernel/agent.ts";
import type { PointFacts } from "../../../src/site/site.ts";
import type { PointStatus } from "./condition.ts";
import type { Devices } from "./devices.ts";

export interface PointRow extends PointStatus, Pick<PointFacts, "type" | "writable" | "min" | "max" | "states"> {
  topic: string;
  device: string;
  name: string;
}

export interface PointsPage {
  total: number;
  points: PointRow[];
}

const params = {
  search: z.string().max(255).default(""),
  device: z.string().optional(),
  writable: z.boolean().default(false),
  offset: z.int().min(0).default(0),
  limit: z.int().min(1).max(1000).default(100),
};

/** From the last polls: no device is asked. */
export function exportPointPages(rpc: AgentRpc, devices: Devices): void {
  rpc.export(
    "get_points_page",
    { params },
    ({ search, device: only, writable: onlyWritable, offset, limit }): PointsPage => {
      const words = search.toLowerCase().split(/\s+/).filter(Boolean);
      const page: PointsPage = { total: 0, points: [] };
      for (const { path, facts, condition } of only === undefined ? devices.all : [devices.at(only)]) {
        for (const [name, { type, writable, min, max, states }] of facts) {
          const topic = `${path}/${name}`;
          if ((onlyWritable && !writable) || !words.every((word) => topic.toLowerCase().includes(word))) continue;
          if (page.total++ >= offset && page.points.length < limit)
            page.points.push({ topic, device: path, name, type, writable, min, max, states, ...condition.point(name) });
        }
      }
      return page;
    },
  );
}
