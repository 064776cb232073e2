/** built-console.ts writes this module from the files agents/apps/NAME/card.tsx. */
declare module "app-cards" {
  /** By the app's name. */
  export const APP_CARDS: [name: string, card: import("./card-api.ts").AppCard][];
}
