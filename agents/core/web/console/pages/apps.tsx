// The building applications that run here, a card each.
import { APP_CARDS } from "app-cards";
import type { JSX } from "preact";
import { Card, Empty } from "../parts/basics.tsx";
import { useSite } from "../site.ts";

export const hasCard = (agentName: string): boolean => APP_CARDS.some(([name]) => name === agentName);

export function Apps(): JSX.Element {
  const { agents } = useSite().status;
  const columnOf = (ofTallCards: boolean): JSX.Element[] =>
    APP_CARDS.filter(([, { isTall = false }]) => isTall === ofTallCards).flatMap(([name, { title, Body }]) =>
      agents
        .filter((agent) => agent.name === name)
        .map(({ identity, state }) => (
          <Card key={identity} title={`${title}: ${identity}`}>
            {state === "running" ? <Body identity={identity} /> : <Empty>It is {state}.</Empty>}
          </Card>
        )),
    );
  const columns = [columnOf(false), columnOf(true)].filter((column) => column.length > 0);
  if (columns.length === 0) return <Empty>No weather, fault detection or demand response runs here.</Empty>;
  return (
    <div class="grid">
      {columns.map((column) => (
        <div class="stack" key={column[0]?.key}>
          {column}
        </div>
      ))}
    </div>
  );
}
