import { loadScans } from "../../drivers/commissioning-tasks.ts";
import type { DefineCommand } from "../support/command.ts";
import { defineTaskCommand } from "../support/commissioning-command.ts";

export const scan: DefineCommand = async (program) => {
  const parent = program.command("scan").description("find equipment, and print YAML to paste");
  for (const [driver, task] of await loadScans()) defineTaskCommand(parent.command(driver), task);
};
