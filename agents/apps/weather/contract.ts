import { defineContract, returns, z } from "../../../src/index.ts";
import type { Settings } from "./config.ts";
import type { Tree } from "./fields.ts";

export interface WeatherStatus {
  provider: Settings["provider"];
  calls_today: number;
  daily_threshold: number;
  /** As on `weather/all`. */
  weather: Tree | null;
  error: string | null;
}

export const weatherContract = defineContract({
  methods: {
    status: { result: returns<WeatherStatus>(), role: "reader" },
    /** `place` is as in a message on `weather/request`. By default it is the agent's own. */
    get_current_weather: { params: { place: z.unknown().optional() }, result: returns<Tree>(), role: "reader" },
  },
});
export type WeatherContract = typeof weatherContract;
