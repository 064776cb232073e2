import { PlenumError } from "../../../src/common/errors.ts";
import { SerialQueue } from "../../../src/common/serial-queue.ts";
import { formatVolttronTime } from "../../../src/common/time.ts";
import { CONFIG_STORE } from "../../../src/common/topics.ts";
import type { Service } from "../../../src/kernel/service.ts";
import { defineService, type Handlers } from "../../../src/kernel/service.ts";
import { confirmSaved } from "../../../src/store/saving.ts";
import type { State } from "../../../src/store/state.ts";
import { type Configuration, ContentsParser } from "./contents.ts";
import { type ConfigStoreContract, configStoreContract } from "./contract.ts";

/** Characters in all the stores together. */
const MOST_KEPT = 16e6;

interface StoredConfig extends Configuration {
  modified: string;
}

/** VOLTTRON's configuration store, in which its agents keep their settings and state. */
export function configStoreAgent(state: State): Service {
  return defineService({
    name: "config-store",
    contract: configStoreContract,
    start({ rpc, clock }) {
      const storeOf = (identity: string): StoredConfig[] =>
        (state.get(CONFIG_STORE, identity) as StoredConfig[] | undefined) ?? [];
      const without = (identity: string, name: string): StoredConfig[] =>
        storeOf(identity).filter((entry) => entry.name.toLowerCase() !== name.toLowerCase());
      function entryOf({ identity, config_name }: { identity: string; config_name: string }): StoredConfig {
        const found = storeOf(identity).find(({ name }) => name.toLowerCase() === config_name.toLowerCase());
        if (!found) throw new PlenumError("KeyError", `No configuration "${config_name}" for ${identity}.`);
        return found;
      }
      /** `announce` runs even if the disk fails, since the change is in force all the same. */
      function save(identity: string, entries: StoredConfig[], announce: () => unknown): Promise<void> {
        const all = [
          ...state.entries(CONFIG_STORE).flatMap(([other, its]) => (other === identity ? [] : (its as StoredConfig[]))),
          ...entries,
        ];
        const sizeOf = (some: StoredConfig[]): number => some.reduce((size, { data }) => size + data.length + 1000, 0);
        if (sizeOf(entries) > sizeOf(storeOf(identity)) && (sizeOf(all) > MOST_KEPT || sizeOf(entries) > MOST_KEPT / 8))
          throw new PlenumError("TooLarge", "The configuration store holds 2 MB for an identity, and 16 MB in all.");
        if (entries.length === 0) state.remove(CONFIG_STORE, identity);
        else state.put(CONFIG_STORE, identity, entries);
        return confirmSaved(state.saved()).finally(announce);
      }
      // An agent that is not running gets all of it when it starts.
      const tell = (peer: string, args: unknown[], kwargs: Record<string, unknown>): Promise<unknown> =>
        rpc.request({ peer, method: "config.update", args, kwargs, timeout: 2000 }).catch(() => undefined);
      const calls = new SerialQueue();
      /**
       * Parsing takes several turns of the event loop, so each call queues to keep its order. `finish` starts in the
       * call's turn, but the next call does not wait for it, since it may wait for the disk or for an agent.
       */
      async function inOrder<Parsed, Result>(
        parse: () => Parsed | Promise<Parsed>,
        finish: (parsed: Parsed) => Result | Promise<Result>,
      ): Promise<Result> {
        const { result } = await calls.run(async () => ({ result: finish(await parse()) }));
        return result;
      }
      const withoutParsing = <Result>(finish: () => Result | Promise<Result>): Promise<Result> =>
        inOrder(() => undefined, finish);

      async function parseAll(identity: string): Promise<Record<string, unknown>> {
        const parser = new ContentsParser();
        const all: [string, unknown][] = [];
        for (const entry of storeOf(identity)) all.push([entry.name, await parser.parse(entry)]);
        return Object.fromEntries(all);
      }

      const handlers: Handlers<
        ConfigStoreContract,
        Exclude<keyof ConfigStoreContract["methods"], `manage_${string}`>
      > = {
        initialize_configs: ({ identity }) =>
          inOrder(
            () => parseAll(identity),
            async (all) => void (await rpc.request({ peer: identity, method: "config.initial_update", args: [all] })),
          ),
        set_config: ({
          identity,
          config_name: name,
          raw_contents: data,
          config_type: type,
          trigger_callback,
          send_update,
        }) =>
          inOrder(
            () => new ContentsParser().parse({ name, type, data }),
            (contents) => {
              const others = without(identity, name);
              const action = others.length < storeOf(identity).length ? "UPDATE" : "NEW";
              return save(
                identity,
                [...others, { name, type, data, modified: formatVolttronTime(clock.now() * 1000) }],
                () => send_update && tell(identity, [action, name], { contents, trigger_callback }),
              );
            },
          ),
        delete_config: ({ identity, config_name, send_update, trigger_callback }) =>
          withoutParsing(() => {
            const { name } = entryOf({ identity, config_name });
            const announce = (): unknown => send_update && tell(identity, ["DELETE", name], { trigger_callback });
            return save(identity, without(identity, name), announce);
          }),
        delete_store: ({ identity }) =>
          withoutParsing(() =>
            save(identity, [], () => tell(identity, ["DELETE_ALL", null], { trigger_callback: true })),
          ),
        get_config: (given) =>
          calls.run(async () => (given.raw ? entryOf(given).data : new ContentsParser().parse(entryOf(given)))),
        get_metadata: (given) => withoutParsing(() => ({ ...entryOf(given), name: undefined })),
        list_configs: ({ identity }) =>
          withoutParsing(() =>
            storeOf(identity)
              .map(({ name }) => name)
              .sort(),
          ),
        list_stores: () =>
          withoutParsing(() =>
            state
              .entries(CONFIG_STORE)
              .map(([identity]) => identity)
              .sort(),
          ),
      };
      return {
        ...handlers,
        manage_store: handlers.set_config,
        manage_delete_config: handlers.delete_config,
        manage_delete_store: handlers.delete_store,
        manage_get: handlers.get_config,
        manage_get_metadata: handlers.get_metadata,
        manage_list_configs: handlers.list_configs,
        manage_list_stores: handlers.list_stores,
      };
    },
  });
}
