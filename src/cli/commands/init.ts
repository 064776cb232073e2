import { existsSync, renameSync } from "node:fs";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { PlenumError } from "../../common/errors.ts";
import { freeName, replaceFile } from "../../common/files.ts";
import { siteText } from "../../config/site-text.ts";
import { Home } from "../../store/home.ts";
import { schemaText, starterSite } from "../../tools/install/kit.ts";
import { action, type DefineCommand } from "../support/command.ts";
import { printJson, tell } from "../support/output.ts";

export const init: DefineCommand = (program) =>
  program
    .command("init")
    .description("write a commented site file, and its schema for editors")
    .option("--force", "set an existing site file aside, as FILE.bak")
    .option("--schema", "write only the schema, as after an upgrade")
    .action(
      action<{ force?: boolean; schema?: boolean }>(async (options) => {
        const file = options.config ?? Home.find(options.home).siteFiles[0];
        const schemaFile = join(dirname(file), "site.schema.json");
        if (!options.schema && existsSync(file)) {
          if (!options.force)
            throw new PlenumError("Exists", `${file} already exists. --force sets it aside and writes a new one.`);
          const backup = freeName(`${file}.bak`);
          renameSync(file, backup);
          tell(`The old file is now ${backup}.`);
        }
        const identity = siteText({ name: hostname(), timezone: Temporal.Now.timeZoneId() });
        if (!options.schema) replaceFile(file, starterSite(identity));
        replaceFile(schemaFile, schemaText());
        if (options.json) await printJson({ site_file: file, schema_file: schemaFile });
        else if (options.schema) tell(`Wrote ${schemaFile}.`);
        else
          tell(`Wrote ${file} and ${schemaFile}.`, 'Add your devices to it, then run "plenum check" and "plenum run".');
      }),
    );
