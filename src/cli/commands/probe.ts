import { loadProbe } from "../../drivers/commissioning-tasks.ts";
import type { DefineCommand } from "../support/command.ts";
import { defineTaskCommand } from "../support/commissioning-command.ts";

export const probe: DefineCommand = async (program) => defineTaskCommand(program.command("probe"), await loadProbe());
