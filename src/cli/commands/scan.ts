import type { DefineCommand } from "../support/command.ts";
import { defineScanBacnet } from "./scan-bacnet.ts";
import { defineScanModbus } from "./scan-modbus.ts";

export const scan: DefineCommand = (program) => {
  const parent = program.command("scan").description("find equipment, and print YAML to paste");
  defineScanModbus(parent);
  defineScanBacnet(parent);
};
