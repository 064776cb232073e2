// The building applications that run here, a card each.
import type { JSX } from "preact";
import { Card, Empty } from "../parts/basics.tsx";
import { Demand, Events } from "../parts/demand.tsx";
import { Diagnosis } from "../parts/diagnosis.tsx";
import { Weather } from "../parts/weather.tsx";
import { useSite } from "../site.ts";

/** By the agent's name. */
export const APPS = new Map<string, [title: string, App: (given: { identity: string }) => JSX.Element]>([
  ["demand-response", ["Demand response", Demand]],
  ["openadr", ["Utility events", Events]],
  ["weather", ["Weather", Weather]],
  ["afdd", ["Faults", Diagnosis]],
]);

export function Apps(): JSX.Element {
  const { agents } = useSite().status;
  const cards = (names: string[]): JSX.Element[] =>
    [...APPS]
      .filter(([name]) => names.includes(name))
      .flatMap(([name, [title, App]]) =>
        agents
          .filter((agent) => agent.name === name)
          .map(({ identity, state }) => (
            <Card key={identity} title={`${title}: ${identity}`}>
              {state === "running" ? <App identity={identity} /> : <Empty>It is {state}.</Empty>}
            </Card>
          )),
      );
  const stacks = [cards(["demand-response", "openadr", "weather"]), cards(["afdd"])].filter(
    (stack) => stack.length > 0,
  );
  if (stacks.length === 0) return <Empty>No weather, fault detection or demand response runs here.</Empty>;
  return (
    <div class="grid">
      {stacks.map((stack) => (
        <div class="stack" key={stack[0]?.key}>
          {stack}
        </div>
      ))}
    </div>
  );
}
