const TRUE_WORDS =
  "true t yes y on 1 wahr vrai verdadero vero verdadeiro waar sant sann sand tosi prawda pravda igaz doğru истина ja oui sí si";
const FALSE_WORDS =
  "false f no n off 0 falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis yanlış ложь nein nee non";
const TRUTH = new Map([
  ...TRUE_WORDS.split(" ").map((word) => [word, true] as const),
  ...FALSE_WORDS.split(" ").map((word) => [word, false] as const),
]);

/** Knows the words that spreadsheets write for TRUE and FALSE in European languages. */
export function parseBoolean(text: string): boolean | undefined {
  const word = text.trim();
  return TRUTH.get(word.toLowerCase()) ?? TRUTH.get(word.toLocaleLowerCase("tr"));
}

const STATE_WORDS: [RegExp, boolean][] = [
  [/^(active|running|run|started|start|enabled|enable|occupied|occ)$/i, true],
  [/^(inactive|stopped|stop|idle|disabled|disable|unoccupied|unocc)$/i, false],
];

/** What equipment's status says: a word, a stage, a speed or a position. `states` names a point's numbers. */
export function isOn(value: unknown, states?: Readonly<Record<string, string>>): boolean | undefined {
  if (typeof value === "boolean") return value;
  if (typeof value === "number") return isOn(states?.[value]) ?? (value < 0 ? undefined : value > 0);
  if (typeof value !== "string") return undefined;
  return parseBoolean(value) ?? STATE_WORDS.find(([words]) => words.test(value.trim()))?.[1];
}
