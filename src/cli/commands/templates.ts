import { PlenumError } from "../../common/errors.ts";
import { suggest } from "../../common/suggest.ts";
import { table } from "../../common/text-table.ts";
import { findTemplate, TEMPLATE_NAMES, type Template } from "../../drivers/modbus/config/templates.ts";
import { byName } from "../../drivers/points/point-tables.ts";
import { action, type CommonOptions, type DefineCommand } from "../support/command.ts";
import { print, printJson, tell, write } from "../support/output.ts";

function summaryOf(name: string, { text: _text, points, ...facts }: Template): object {
  return { name, ...facts, points: byName(points) };
}

async function showTemplates({ json }: CommonOptions, name: string | undefined): Promise<void> {
  if (name !== undefined) {
    const template = findTemplate(name);
    if (!template)
      throw new PlenumError("UnknownTemplate", `There is no template "${name}". ${suggest(name, TEMPLATE_NAMES)}`);
    return json ? printJson(summaryOf(name, template)) : write(template.text);
  }
  const all = TEMPLATE_NAMES.map((known) => [known, findTemplate(known) as Template] as const);
  if (json) return printJson(all.map(([known, template]) => summaryOf(known, template)));
  const rows = all.map(([known, { points, tried_on_hardware, description }]) => [
    known,
    String(points.length),
    tried_on_hardware ? "tried" : "not tried",
    description,
  ]);
  await print(...table([["TEMPLATE", "POINTS", "ON HARDWARE", "DEVICE"], ...rows]));
  tell("", '"plenum templates NAME" shows its points, and the register map that it follows.');
}

export const templates: DefineCommand = (program) =>
  program
    .command("templates")
    .description("list the built-in device templates, or show one")
    .argument("[name]")
    .action(action(showTemplates));
