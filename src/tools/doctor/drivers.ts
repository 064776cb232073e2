import type { Finding } from "../../common/findings.ts";
import { DRIVERS, devicesOf, SECTIONS } from "../../drivers/list.ts";
import type { ExaminationContext } from "../../drivers/section.ts";
import type { DoctorContext } from "./context.ts";

/** The checks that the drivers and their sections supply. */
export async function checkDrivers({ loaded: { site }, status, account }: DoctorContext): Promise<Finding[]> {
  if (!site) return [];
  const context: ExaminationContext = {
    account,
    gatewayPid: status?.pid,
    runsWithout(identity, alarmKey) {
      const agent = status?.agents.find((known) => known.identity === identity);
      return agent?.state === "running" && !agent.alarms.some(({ key }) => key === alarmKey);
    },
  };
  const findings = await Promise.all([
    ...SECTIONS.map((section) => section.examine?.([...site.sections.of(section).values()], context) ?? []),
    ...DRIVERS.map((driver) => driver.examine?.(devicesOf(driver, site.devices), context) ?? []),
  ]);
  return findings.flat();
}
