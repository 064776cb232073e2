// All that an app's card, agents/apps/NAME/card.tsx, may use of the console.
import type { JSX } from "preact";

export { agentClient, api, type Live, useAction, useLive } from "./api.ts";
export { Badge, Dialog, Empty, Fault, Field, Form, Loaded, Row, Rows, Tabs, Tile } from "./parts/basics.tsx";
export { ConfirmButton } from "./parts/confirm-button.tsx";
export { useSite } from "./site.ts";

export interface CardProps {
  /** Of the running agent. A site may run an app several times. */
  identity: string;
}

/** What card.tsx exports as `card`. The Apps page shows it for each agent whose name is that of its folder. */
export interface AppCard {
  title: string;
  Body(props: CardProps): JSX.Element;
  /** It goes in the second column, beside the short cards. */
  isTall?: boolean;
}

/** The items in their order, but with those that match before the others. */
export const matchingFirst = <Item>(items: readonly Item[], matches: (item: Item) => boolean): Item[] =>
  [...items].sort((a, b) => Number(matches(b)) - Number(matches(a)));
