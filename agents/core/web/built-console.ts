// Run from its source, Plenum builds the console when it is first asked for. The build puts the result in this module's place.
import { existsSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { bundleForBrowser } from "#host/browser-bundle.ts";

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** The source of the module "app-cards", which lists each app that has a card.tsx. */
function appCardsModule(): string {
  const fileOf = (name: string): string => pathOf(`../../apps/${name}/card.tsx`);
  const names = readdirSync(pathOf("../../apps"))
    .filter((name) => existsSync(fileOf(name)))
    .sort();
  return [
    ...names.map((name, index) => `import { card as card${index} } from ${JSON.stringify(fileOf(name))};`),
    `export const APP_CARDS = [${names.map((name, index) => `[${JSON.stringify(name)}, card${index}]`)}];`,
  ].join("\n");
}

export const builtConsole = (): ReturnType<typeof bundleForBrowser> =>
  bundleForBrowser(pathOf("console/main.tsx"), { "app-cards": appCardsModule() });
