import { z } from "zod";
import { PlenumError } from "../../../src/common/errors.ts";
import { SerialQueue } from "../../../src/common/serial-queue.ts";
import { formatVolttronTime } from "../../../src/common/time.ts";
import { CONFIG_STORE } from "../../../src/common/topics.ts";
import { type AgentDefinition, defineAgent } from "../../../src/kernel/agent.ts";
import { confirmSaved } from "../../../src/store/saving.ts";
import type { State } from "../../../src/store/state.ts";
import { type Configuration, ContentsParser, TYPES } from "./contents.ts";

/** Characters in all the stores together. */
const MOST_KEPT = 16e6;

interface Entry extends Configuration {
  modified: string;
}

const plain = (name: string): string => name.replaceAll("\\", "/").replace(/^[\s/]+|[\s/]+$/g, "");

/** VOLTTRON's configuration store, in which its agents keep their settings and state. */
export function configStoreAgent(state: State): AgentDefinition {
  return defineAgent({
    name: "config-store",
    start({ rpc, clock }) {
      const storeOf = (identity: string): Entry[] => (state.get(CONFIG_STORE, identity) as Entry[] | undefined) ?? [];
      const without = (identity: string, name: string): Entry[] =>
        storeOf(identity).filter((entry) => entry.name.toLowerCase() !== name.toLowerCase());
      function entryOf({ identity, config_name }: { identity: string; config_name: string }): Entry {
        const found = storeOf(identity).find(({ name }) => name.toLowerCase() === config_name.toLowerCase());
        if (!found) throw new PlenumError("KeyError", `No configuration "${config_name}" for ${identity}.`);
        return found;
      }
      /** `announce` runs even if the disk fails, since the change is in force all the same. */
      function save(identity: string, entries: Entry[], announce: () => unknown): Promise<void> {
        const all = [
          ...state.entries(CONFIG_STORE).flatMap(([other, its]) => (other === identity ? [] : (its as Entry[]))),
          ...entries,
        ];
        const sizeOf = (some: Entry[]): number => some.reduce((size, { data }) => size + data.length + 1000, 0);
        if (sizeOf(entries) > sizeOf(storeOf(identity)) && (sizeOf(all) > MOST_KEPT || sizeOf(entries) > MOST_KEPT / 8))
          throw new PlenumError("TooLarge", "The configuration store holds 2 MB for an identity, and 16 MB in all.");
        if (entries.length === 0) state.remove(CONFIG_STORE, identity);
        else state.put(CONFIG_STORE, identity, entries);
        return confirmSaved(state.saved()).finally(announce);
      }
      // An agent that is not running gets all of it when it starts.
      const tell = (peer: string, args: unknown[], kwargs: Record<string, unknown>): Promise<void> =>
        rpc.request<void>({ peer, method: "config.update", args, kwargs, timeout: 2000 }).catch(() => undefined);
      const parsing = new SerialQueue();
      /** `parse` takes several turns, and goes before the handler. Calls keep their order all the same. */
      function offer<Shape extends z.ZodRawShape>(
        names: string[],
        params: Shape,
        handler: (given: z.output<z.ZodObject<Shape>>, contents: unknown) => unknown,
        parse?: (given: z.output<z.ZodObject<Shape>>, parser: ContentsParser) => unknown,
      ): void {
        for (const name of names)
          rpc.export(name, { params }, async (given) => {
            // The answer is in a list, so that the next call does not wait for the disk or for an agent.
            const [answer] = await parsing.run(async () => [
              handler(given, await parse?.(given, new ContentsParser())),
            ]);
            return answer;
          });
      }

      const store = { identity: z.string().max(255) };
      const config = { ...store, config_name: z.string().max(500).transform(plain) };
      const flags = { trigger_callback: z.boolean().default(true), send_update: z.boolean().default(true) };
      offer(
        ["initialize_configs"],
        store,
        async ({ identity }, contents) => void (await rpc.call(identity, "config.initial_update", contents)),
        async ({ identity }, parser) => {
          const all: [string, unknown][] = [];
          for (const entry of storeOf(identity)) all.push([entry.name, await parser.parse(entry)]);
          return Object.fromEntries(all);
        },
      );
      const setting = { ...config, raw_contents: z.string(), config_type: z.enum(TYPES).default("raw"), ...flags };
      offer(
        ["set_config", "manage_store"],
        setting,
        async (
          { identity, config_name: name, raw_contents: data, config_type: type, trigger_callback, send_update },
          contents,
        ) => {
          const others = without(identity, name);
          const action = others.length < storeOf(identity).length ? "UPDATE" : "NEW";
          await save(
            identity,
            [...others, { name, type, data, modified: formatVolttronTime(clock.now() * 1000) }],
            () => send_update && tell(identity, [action, name], { contents, trigger_callback }),
          );
        },
        ({ config_name: name, raw_contents: data, config_type: type }, parser) => parser.parse({ name, type, data }),
      );
      offer(["delete_config", "manage_delete_config"], { ...config, ...flags }, async (given) => {
        const { name } = entryOf(given);
        const { identity, send_update, trigger_callback } = given;
        await save(
          identity,
          without(identity, name),
          () => send_update && tell(identity, ["DELETE", name], { trigger_callback }),
        );
      });
      offer(["delete_store", "manage_delete_store"], store, async ({ identity }) => {
        await save(identity, [], () => tell(identity, ["DELETE_ALL", null], { trigger_callback: true }));
      });
      offer(
        ["get_config", "manage_get"],
        { ...config, raw: z.boolean().default(true) },
        (_, contents) => contents,
        (given, parser) => (given.raw ? entryOf(given).data : parser.parse(entryOf(given))),
      );
      offer(["get_metadata", "manage_get_metadata"], config, (given) => ({ ...entryOf(given), name: undefined }));
      offer(["list_configs", "manage_list_configs"], store, ({ identity }) =>
        storeOf(identity)
          .map(({ name }) => name)
          .sort(),
      );
      offer(["list_stores", "manage_list_stores"], {}, () =>
        state
          .entries(CONFIG_STORE)
          .map(([identity]) => identity)
          .sort(),
      );
    },
  });
}
