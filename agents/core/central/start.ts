import { z } from "zod";
import type { KeyPair } from "../../../src/common/curve.ts";
import { DAY, HOUR, SECOND } from "../../../src/common/duration.ts";
import { messageOf, PlenumError } from "../../../src/common/errors.ts";
import { plural } from "../../../src/common/text.ts";
import { COMMAND_IDENTITY } from "../../../src/common/topics.ts";
import { duration, integer } from "../../../src/config/scalars.ts";
import type { AgentContext } from "../../../src/kernel/agent.ts";
import { checkPatch } from "../../../src/site/editing/merge.ts";
import { confirmSaved } from "../../../src/store/saving.ts";
import type { State } from "../../../src/store/state.ts";
import { parseRemoteAddress } from "../../../src/vip/address.ts";
import { changeSchema, MOST_NAMED, USUAL_WATCH } from "../../../src/vip/fleet-protocol.ts";
import { acceptUploads } from "../manager/packaging/upload.ts";
import { type CentralKeys, label, labels } from "./config.ts";
import { dial, MOST_DIALLED } from "./dial.ts";
import { FleetServer } from "./fleet-server.ts";
import { Invitations } from "./invitations.ts";
import { ManagedGateways, MOST_GATEWAYS, rowOf } from "./managed-gateways.ts";
import { Rollouts } from "./rollouts.ts";

/** They have checked their user's role. No other agent may run the fleet. */
const TRUSTED = ["platform.web", COMMAND_IDENTITY];
const MOST_ASKED_AT_ONCE = 48;

export interface CentralParts {
  state: State;
  keys(): KeyPair;
}

export function startCentral(context: AgentContext<CentralKeys>, { state, keys: ownKeys }: CentralParts): void {
  const { config, rpc, clock, health, log, onStop } = context;
  const keys = ownKeys();
  const members = new ManagedGateways(state, clock.now);
  const invitations = new Invitations(state, clock.now);
  onStop(() => members.saveNews());
  const listening = new FleetServer(context, keys, members, invitations).door.listen(config.listen, true);
  const rollouts = new Rollouts(context, state, members);
  const take = acceptUploads(context);
  const asked = new Map<string, number>();
  for (const member of members.byName.values())
    if (member.url) dial(context, keys.secret, members, member).catch(context.fail);
  clock.every(10 * SECOND, () => {
    const offline = [...members.byName.values()].flatMap(({ name, line }) => (line ? [] : [name]));
    if (offline.length === 0) health.clear("offline");
    else
      health.alert(
        "offline",
        `${plural(offline.length, "gateway is", "gateways are")} offline: ${offline.slice(0, MOST_NAMED).join(", ")}${offline.length > MOST_NAMED ? ", and more" : ""}.`,
      );
    members.saveNews();
  });

  function offer<Shape extends z.ZodRawShape>(
    method: string,
    params: Shape,
    act: (given: z.output<z.ZodObject<Shape>>) => unknown,
  ): void {
    rpc.export(method, { params }, (given, { caller }) => {
      if (!TRUSTED.includes(caller))
        throw new PlenumError("Forbidden", "The fleet is run through /api/v1/fleet, or from the command line.");
      return act(given);
    });
  }
  /** As `offer`, with a reply that waits until the change is on disk. */
  const offerChange: typeof offer = (method, params, act) =>
    offer(method, params, async (given) => {
      const result = act(given);
      await confirmSaved(state.saved());
      return result;
    });
  const name = z.string();
  offer(
    "list",
    {
      search: z.string().default(""),
      label: z.string().optional(),
      offset: z.int().min(0).default(0),
      limit: z.int().min(1).default(MOST_GATEWAYS),
    },
    (given) => members.page(given),
  );
  offer("show", { name }, (given) => rowOf(members.named(given.name)));
  offerChange("label", { name, labels }, (given) =>
    members.save(Object.assign(members.named(given.name), { labels: given.labels })),
  );
  offerChange("revoke", { name }, (given) => {
    const member = members.named(given.name);
    invitations.noteRevoked(member.key);
    members.remove(member);
    log.info(`${member.name} is revoked.`);
  });
  offerChange(
    "invite",
    {
      labels: labels.default([]),
      uses: integer(1, MOST_GATEWAYS).default(1),
      lasts: duration(SECOND, 3660 * DAY).default(7 * DAY),
    },
    (given) => {
      const address = config.address ?? listening;
      if (/\/\/(0\.0\.0\.0|\[::\]):/.test(address))
        throw new PlenumError(
          "BadKeys",
          `Central listens on every address, so it cannot tell which one gateways can reach. Give the agent ${context.identity} an "address".`,
        );
      return {
        token: `${address}?serverkey=${keys.public}&token=${invitations.create(given.labels, given.uses, given.lasts)}`,
      };
    },
  );
  offer("invitations", {}, () => invitations.open);
  offerChange("withdraw", { id: z.string() }, ({ id }) => invitations.withdraw(id));
  offerChange("register", { name, url: z.string().max(1000), labels: labels.default([]) }, (given) => {
    const { serverKey: key, endpoint } = parseRemoteAddress(given.url);
    if (!key || !endpoint.startsWith("tcp:"))
      throw new PlenumError("InvalidParams", "The address is like tcp://host:22916?serverkey=KEY");
    const known = members.byKey.get(key) ?? members.byName.get(given.name);
    if (known)
      throw new PlenumError(
        "Exists",
        `${known.name} has that name or key already. To change its address, revoke it first.`,
      );
    if (
      members.byName
        .values()
        .filter(({ url }) => url)
        .toArray().length >= MOST_DIALLED
    )
      throw new PlenumError("TooLarge", `Central dials ${MOST_DIALLED} gateways at most. Let the others join.`);
    const member = members.add(given.name, { key, labels: given.labels, url: given.url });
    dial(context, keys.secret, members, member).catch(context.fail);
    return rowOf(member);
  });
  offer("rollouts", {}, () => rollouts.all.toReversed());
  offerChange("cancel", { id: z.string() }, ({ id }) => rollouts.cancel(id));
  const change = { ...changeSchema.shape, upload: z.string().optional() };
  offer(
    "roll_out",
    { label, by: z.string().max(100), watch: duration(0, 6 * HOUR).default(USUAL_WATCH), ...change },
    ({ label: group, by, watch, upload, ...given }) => {
      const archive = upload === undefined ? given.package : take(upload, COMMAND_IDENTITY).toString("base64");
      if ((archive !== undefined) === (Boolean(given.patch?.trim()) || Object.keys(given.files ?? {}).length > 0))
        throw new PlenumError("InvalidParams", "A rollout has either a package, or a patch and files.");
      if (given.patch?.trim()) checkPatch(given.patch);
      log.info(`${by} started a rollout to ${group}.`);
      return rollouts.start(group, { ...given, package: archive }, by, watch);
    },
  );
  offer(
    "ask",
    { name, method: z.enum(["request", "read", "close"]), given: z.unknown() },
    async ({ name: whom, method, given }) => {
      const { line } = members.named(whom);
      const open = asked.get(whom) ?? 0;
      if (!line) throw new PlenumError("Unreachable", `${whom} is offline.`);
      if (open >= MOST_ASKED_AT_ONCE)
        throw new PlenumError("TooManyRequests", `${whom} has yet to answer earlier requests.`);
      asked.set(whom, open + 1);
      return line
        .ask(method, given)
        .catch((error) => Promise.reject(new PlenumError("Unreachable", `${whom}: ${messageOf(error).slice(0, 300)}`)))
        .finally(() => asked.set(whom, (asked.get(whom) ?? 1) - 1));
    },
  );
}
