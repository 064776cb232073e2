import { join } from "node:path";
import { chromium } from "playwright-core";
import t from "tap";
import { installation } from "./binary.ts";
import { needs } from "./needs.ts";
import { eventually } from "./scratch.ts";

export const PASSWORD = "correct horse";
const SCREENS = {
  desktop: { viewport: { width: 1280, height: 860 } },
  phone: { viewport: { width: 375, height: 720 }, isMobile: true, hasTouch: true, deviceScaleFactor: 2 },
};
/** No name resolves but these, so nothing of Chromium's own leaves the machine. */
const FLAGS = ["--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];

let browser;
t.teardown(async () => (await browser)?.close());

export async function addUser(plenum, name, role) {
  const adding = plenum.spawn(["user", "add", name, "--role", role], { stdio: "pipe" });
  adding.child.stdin.end(`${PASSWORD}\n`);
  if ((await adding.exited) !== 0) throw new Error(adding.stderr);
}

export async function loginStatus(url, name, password = PASSWORD) {
  const headers = { "Content-Type": "application/json", "X-Requested-With": "test" };
  return (await fetch(`${url}/api/v1/session`, { method: "POST", headers, body: JSON.stringify({ name, password }) }))
    .status;
}

/** A gateway with a console, and a user named for each of `roles`. */
export async function servedSite(t, site, { files, roles = ["admin"], http } = {}) {
  const keys = typeof site === "string" ? site : { ...site, http: { listen: "127.0.0.1:0", ...http } };
  const plenum = installation(t, keys, files);
  for (const role of roles) await addUser(plenum, role, role);
  const gateway = await plenum.run();
  const [, url] = await gateway.says(/Serving (\S+)\./);
  return { plenum, gateway, url };
}

/** The page fails its test with any error, breach of its policy or request to elsewhere. */
async function openPage(t, screen, url) {
  browser ??= chromium.launch({ executablePath: "/usr/bin/chromium", args: FLAGS });
  const context = await (await browser).newContext({ ...SCREENS[screen], locale: "en-US", timezoneId: "Asia/Tokyo" });
  const page = await context.newPage();
  page.setDefaultTimeout(Number(process.env.PATIENCE ?? 30_000));
  page.on("pageerror", (error) => t.fail(error.stack));
  page.on("console", (line) => /Content Security Policy/.test(line.text()) && t.fail(line.text()));
  page.on("request", (request) => request.url().startsWith(new URL(url).origin) || t.fail(`It asked ${request.url()}`));
  t.teardown(() => context.close());
  await page.goto(url);
  const user = {
    page,
    card: (name) => page.getByRole("region", { name, exact: true }),
    dialog: page.getByRole("dialog"),
    press: (name, within = page) => within.getByRole("button", { name, exact: true }).click(),
    go: (name) => page.getByRole("navigation").getByRole("link", { name }).click(),
    async fill(fields) {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(new RegExp(`^${label}`)).fill(value);
    },
    async sees(pattern, within = page.locator("body")) {
      const look = async () => {
        const text = await within.innerText({ timeout: 1000 });
        if (!pattern.test(text)) throw new Error(`It shows: ${text}`);
        return pattern.exec(text);
      };
      const found = await eventually(`the page shows ${pattern}`, look);
      t.ok(
        await page.evaluate((width) => document.documentElement.scrollWidth <= width, page.viewportSize().width),
        `${pattern} fits the screen`,
      );
      return found;
    },
    async logIn(name, password = PASSWORD) {
      await user.fill({ Name: name, Password: password });
      await user.press("Log in");
    },
    /** Only where SCREENSHOTS names a folder. */
    picture: (name) =>
      process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${screen}.png`) }),
  };
  return user;
}

/** A test at each width. `visit(url, name)` opens a page, and logs in if given a name. */
export function onEachScreen(title, body) {
  for (const screen of Object.keys(SCREENS))
    t.test(`${title} (${screen})`, needs("chromium"), (t) =>
      body(t, async (url, name) => {
        const user = await openPage(t, screen, url);
        if (name) await user.logIn(name);
        return user;
      }),
    );
}
