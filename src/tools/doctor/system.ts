// What the gateway needs of the operating system.
import { missingParts, runtimeName } from "#host/requirements.ts";
import { controllersOf, ENABLE_MEMORY_CONTROLLER } from "../../../agents/core/manager/isolation/cgroups.ts";
import { type Finding, findingMakersFor } from "../../common/findings.ts";

const { ok, warning, problem } = findingMakersFor("system");

/** `group` is the root of the cgroups. With none of version 2, there is nothing to enable. */
export function checkControllers(group: string): Finding[] {
  const controllers = controllersOf(group);
  if (controllers.length === 0 || controllers.includes("memory")) return [];
  return [
    warning(
      "The kernel has no memory controller, so an agent's memory limit is only measured each second, and not kept.",
      ENABLE_MEMORY_CONTROLLER,
    ),
  ];
}

export async function checkSystem(): Promise<Finding[]> {
  const missing = (await missingParts()).map(({ name, use }) =>
    problem(`${name} is not installed. Plenum needs it for ${use}.`, `Run "sudo apt install ${name}".`),
  );
  return [
    ...(missing.length > 0 ? missing : [ok(`Plenum runs on ${runtimeName()}, for ${process.arch}.`)]),
    ...checkControllers("/sys/fs/cgroup"),
  ];
}
