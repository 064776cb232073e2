import { UsageError } from "../../common/errors.ts";
import { ApiClient, hexOf } from "../../tools/pull/api-client.ts";
import { pullFleet, pullGateway } from "../../tools/pull/pull.ts";
import { action, type CommonOptions, type DefineCommand, gathered } from "../support/command.ts";
import { printJson } from "../support/output.ts";
import { terminalReporter } from "../support/progress.ts";
import { tagOption } from "../support/tag-option.ts";

type Options = CommonOptions & {
  into: string;
  gateway?: string[];
  all?: boolean;
  tag?: string[];
  token?: string;
  fingerprint?: string;
  ca?: string;
};

async function pullHistory(options: Options, address: string): Promise<number> {
  const url = URL.parse(address);
  const token = options.token ?? process.env.PLENUM_TOKEN;
  if (!url || !/^https?:$/.test(url.protocol))
    throw new UsageError("The gateway's address starts with http:// or https://.");
  if (options.fingerprint !== undefined && url.protocol === "http:")
    throw new UsageError("--fingerprint is for an https:// address.");
  if (options.fingerprint !== undefined && !/^[\da-f]{64}$/.test(hexOf(options.fingerprint)))
    throw new UsageError('A fingerprint has 64 hexadecimal digits. "plenum status" shows it on the gateway.');
  if (!token || !/^[!-~]+$/.test(token))
    throw new UsageError(
      'Give a token, in PLENUM_TOKEN or with --token. "plenum token create" makes one on the gateway.',
    );
  const { all, gateway: names, into, tag } = options;
  if ((all || (names?.length ?? 0) > 1) && !into.includes("{name}"))
    throw new UsageError("Each gateway needs a file of its own. Write it like --into 'history/{name}.db'.");
  using reporter = terminalReporter();
  const api = await ApiClient.connect(url, { ...options, token }, reporter);
  const result = await (all || names
    ? pullFleet(api, { names, into, tag }, reporter)
    : pullGateway(api, into, reporter, tag));
  if (options.json) await printJson(result);
  return Number(Array.isArray(result) && result.some((one) => "error" in one));
}

export const pull: DefineCommand = (program) =>
  program
    .command("pull")
    .description("copy a remote gateway's history, going on from the last time")
    .argument("<url>", "like https://gateway.example.com:8443")
    .requiredOption("--into <file>", "a .csv or .ndjson file, or else a SQLite file in VOLTTRON's layout")
    .option("--gateway <name>", "the URL is a Central's: pull this of its gateways; it may be repeated", gathered)
    .option("--all", "pull all of them; {name} in --into stands for each one's name")
    .addOption(tagOption())
    .option("--token <token>", "default: $PLENUM_TOKEN, which other users of this machine cannot see")
    .option("--fingerprint <sha256>", "trust just the certificate that has it")
    .option("--ca <file>", "trust the certificates that this one signs")
    .action(action(pullHistory));
