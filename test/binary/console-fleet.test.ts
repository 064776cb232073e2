import { readFileSync } from "node:fs";
import { join } from "node:path";
import { installation } from "../support/binary.ts";
import { onEachScreen } from "../support/browser.ts";
import { agentSaying, fleet, IMPATIENT, rtu } from "../support/fleet.ts";

onEachScreen("a gateway joins, is charted, gets an agent, and rolls a bad config back", async (t, visit) => {
  const central = await fleet(t);
  const user = await visit(central.url, "admin");
  const { page } = user;
  await user.sees(/No gateway has joined yet/);
  await user.press("Add a gateway");
  await user.fill({ Labels: "shops north" });
  await user.press("Make a token");
  const [, token] = await user.sees(/central join '(\S+)' --role admin/, user.dialog);
  await user.picture("invite");
  await user.press("Close");
  const shop = installation(
    t,
    {
      name: "shop",
      devices: { rtu },
      central: { token: `tcp://127.0.0.1:1?token=x&serverkey=${"A".repeat(43)}`, ...IMPATIENT },
    },
    { "greeter.ts": agentSaying(7) },
  );
  await shop.run();
  await shop.output("central", "join", token, "--role", "admin");
  const name = "<i>boiler<";
  const gone = await central.member("depot", {
    devices: { [name]: { driver: "modbus", host: "127.0.0.1", port: 1, points: { A: { address: 0 } } } },
  });
  await central.until("depot", ({ summary }) => summary.failing.count === 1 && summary.alarms.count > 0);
  await gone.process.stop();
  const list = user.card("Gateways");
  await user.sees(
    /depot.*Old, from before it went offline: 1 of 1 device failing.*<i>boiler<: .*offline.*shop\s+Heard from \d+s ago.*1 device · no backlog · 0 holds.*version \d/s,
    list,
  );
  await user.picture("fleet");
  await page.getByLabel("Label", { exact: true }).selectOption("north");
  await list.getByText("depot").waitFor({ state: "detached" });

  await list.getByRole("link", { name: "shop" }).click();
  await user.sees(/Fleet › shop.*1 of 1/s);
  t.match(await page.getByRole("link", { name: "Usage" }).getAttribute("href"), "cpu_percent");
  await user.go("Trends");
  await user.press("Add a point");
  await user.press("rtu/Set");
  await user.sees(/rtu\/Set\s*72 °F/, page.locator("figure"));
  await user.press("Pin to Central's dashboard");
  await user.press("Pin");
  await user.sees(/rtu\/Set\s*72 °F/, user.card("shop: Set"));
  await user.picture("dashboard");

  await user.card("shop: Set").getByRole("link", { name: "Open" }).click();
  await user.sees(/Fleet › shop/);
  await user.go("Agents");
  await user.press("Install…");
  await page.getByLabel(/^Package/).setInputFiles((await shop.output("pkg", "package", "greeter.ts")).trim());
  await user.press("Install and start");
  await user.press("Stop greeter");
  await user.press("Start greeter");
  await user.sees(/greeter.*running/s, user.card("The site's agents"));
  t.equal(await shop.output("rpc", "greeter", "get_word"), "7\n");
  await user.picture("remote");

  const siteText = () => readFileSync(join(shop.folder, "site.yaml"), "utf8");
  const before = siteText();
  await page.getByRole("link", { name: "Fleet" }).click();
  await user.go("Rollouts");
  await user.press("Start a rollout");
  await page.getByLabel("To the label").selectOption("north");
  await user.fill({ YAML: "central: null" });
  await page.getByLabel("Each gateway watches").selectOption("5 seconds");
  await user.picture("rollout-form");
  await user.press("Roll out");
  await user.sees(/failed.*shop\s+It was rolled back: Central could not be reached/s, user.card("Config to north"));
  t.equal(siteText(), before);
  await user.picture("rollouts");

  await user.go("Fleet");
  await list.getByRole("link", { name: "depot" }).click();
  await user.sees(/Last known state.*<i>boiler<.*depot is offline/s);
  await page.goBack();
  await user.press("Edit depot");
  await user.press("Revoke…");
  await user.press("Confirm");
  await list.getByText("depot").waitFor({ state: "detached" });
});
