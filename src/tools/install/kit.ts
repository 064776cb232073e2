// What install.sh needs beside it, apart from the binary.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import starter from "../../../firmware-configs/sites/starter.yaml" with { type: "text" };
import script from "../../../systemd/install.sh" with { type: "text" };
import unit from "../../../systemd/plenum.service" with { type: "text" };
import provisionUnit from "../../../systemd/plenum-provision.service" with { type: "text" };
import { editorSchema } from "../../site/site-schema.ts";

export const schemaText = (): string => `${JSON.stringify(editorSchema(), null, 2)}\n`;

/** With `identity` in place of its name and time zone. */
export const starterSite = (identity: string): string =>
  String(starter).replace(/^name: .*\ntimezone: .*$/m, () => identity);

export function writeKit(folder: string): void {
  const files = {
    "install.sh": script,
    "plenum.service": unit,
    "plenum-provision.service": provisionUnit,
    // An image is copied to many boards, so these follow each one's own settings.
    "site.yaml": starterSite(
      "# name: my-site # Default: the host's name.\n# timezone: America/Chicago # Default: the system's.",
    ),
    "site.schema.json": schemaText(),
  };
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(folder, name), text, { mode: name.endsWith(".sh") ? 0o755 : 0o644 });
}
