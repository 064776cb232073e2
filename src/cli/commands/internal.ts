// How the gateway starts its child processes. It is not for users.
import { runChildJob } from "../../gateway/child-runtime.ts";
import { action, type DefineCommand } from "../support/command.ts";

export const internal: DefineCommand = (program) =>
  program
    .command("internal", { hidden: true })
    .argument("<parent>")
    .action(action((_, parent: string) => runChildJob(Number(parent))));
