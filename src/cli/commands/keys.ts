import { pairOf } from "../../common/curve.ts";
import { ownKeys } from "../../site/own-keys.ts";
import { action, type DefineCommand, homeToAsk } from "../support/command.ts";
import { print, printJson } from "../support/output.ts";
import { connectIfRunning, siteInUse } from "../support/site-in-use.ts";
import { withState } from "../support/state-access.ts";

export const keypair: DefineCommand = (program) =>
  program
    .command("keypair")
    .description("make a pair of keys for a VIP client, and print it")
    .action(
      action(async ({ json }) => {
        const pair = pairOf();
        await (json ? printJson(pair) : print(`public: ${pair.public}`, `secret: ${pair.secret}`));
      }),
    );

export const serverkey: DefineCommand = (program) =>
  program
    .command("serverkey")
    .description("print the gateway's public key, which it has both as a VIP server and as a client")
    .action(
      action(async (options) => {
        using client = await connectIfRunning(options);
        const site = await siteInUse(options, client);
        const key = await withState(homeToAsk(options), (state) => ownKeys(state, site).public);
        await (options.json ? printJson({ serverkey: key }) : print(key));
      }),
    );
