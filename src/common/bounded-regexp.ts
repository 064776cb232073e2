// JavaScript's regular expressions, matched in a bounded number of steps. The runtime's own matcher cannot be
// interrupted, and takes minutes over `.*.*.*.*.*.*x`. This one backtracks as well, but tries no branch twice from one
// position. Libraries with a linear bound, such as RE2, have no lookahead or backreferences, which callers use.
import { type AST, RegExpParser } from "@eslint-community/regexpp";
import { PlenumError } from "./errors.ts";

/** For one text. They take some tens of milliseconds. */
const MOST_STEPS = 500_000;
/** Of the compiled pattern. A counted repetition, such as `a{50}`, has its parts once for each count that a text reaches. */
const MOST_PARTS = 3000;
/** Branches times the length of the longest text. Each takes four bytes. */
const MOST_MARKS = 500_000;

/** Whether the rest of the pattern matches from this position. */
type Matcher = (at: number) => boolean;

/** What holds for one part of a pattern. */
interface Mode {
  flags: string;
  /** -1 inside a lookbehind. */
  step: 1 | -1;
  /** Counts the searches of the whole pattern, or of the nearest lookaround. */
  search: { number: number };
}

const tooCostly = (): PlenumError => new PlenumError("TooLarge", "The pattern takes too long to match. Simplify it.");

const escaped = (code: number): string => `\\u${code.toString(16).padStart(4, "0")}`;

/** A regular expression whose matching takes a bounded number of steps. */
export class BoundedRegExp {
  private readonly matcher: Matcher;
  private readonly search = { number: 0 };
  /** With them, the same branch can fail and then match from one position, so only `MOST_STEPS` bounds the work. */
  private readonly hasBackreferences: boolean;
  private captures = new Map<AST.CapturingGroup, string>();
  private text = "";
  private steps = 0;
  private parts = 0;
  private marks = 0;

  /** Throws the runtime's own `SyntaxError` for a pattern that is not valid. */
  constructor(source: string, flags: "" | "i" = "") {
    const { alternatives } = new RegExpParser().parsePattern(new RegExp(source, flags).source);
    this.hasBackreferences = /\\[1-9k]/.test(source);
    this.matcher = this.choice(alternatives, { flags, step: 1, search: this.search }, () => true);
  }

  /** Whether it matches anywhere in `text`. Throws `TooLarge` if that takes too many steps. */
  test(text: string): boolean {
    this.text = text;
    this.steps = 0;
    this.search.number++;
    if (this.hasBackreferences) this.captures = new Map();
    try {
      for (let at = 0; at <= text.length; at++) if (this.matcher(at)) return true;
      return false;
    } catch (error) {
      throw error instanceof RangeError ? tooCostly() : error;
    }
  }

  /** The first match ends a search, so a branch that is reached again from one position has nothing new to find. */
  private branch({ search }: Mode, matcher: Matcher): Matcher {
    // By position, the number of the search that last tried it.
    let triedIn = new Uint32Array(0);
    return (at) => {
      if (++this.steps > MOST_STEPS) throw tooCostly();
      if (this.hasBackreferences) return matcher(at);
      if (at >= triedIn.length) {
        this.marks += this.text.length + 1 - triedIn.length;
        if (this.marks > MOST_MARKS) throw tooCostly();
        const longer = new Uint32Array(this.text.length + 1);
        longer.set(triedIn);
        triedIn = longer;
      }
      if (triedIn[at] === search.number) return false;
      triedIn[at] = search.number;
      return matcher(at);
    };
  }

  private choice(alternatives: AST.Alternative[], mode: Mode, next: Matcher): Matcher {
    const joined = alternatives.length > 1 ? this.branch(mode, next) : next;
    const matchers = alternatives.map(({ elements }) =>
      (mode.step > 0 ? elements.toReversed() : elements).reduce((rest, one) => this.element(one, mode, rest), joined),
    );
    return matchers.length === 1 ? (matchers[0] as Matcher) : (at) => matchers.some((matcher) => matcher(at));
  }

  private element(node: AST.Element, mode: Mode, next: Matcher): Matcher {
    if (++this.parts > MOST_PARTS) throw tooCostly();
    switch (node.type) {
      case "Quantifier":
        return this.repetition(node, 0, mode, next);
      case "Group": {
        const { add, remove } = node.modifiers ?? {};
        const flags = [...new Set(mode.flags + (add?.raw ?? ""))].filter((flag) => !remove?.raw.includes(flag));
        return this.choice(node.alternatives, { ...mode, flags: flags.join("") }, next);
      }
      case "CapturingGroup":
        return node.references.length > 0 ? this.capture(node, mode, next) : this.choice(node.alternatives, mode, next);
      case "Backreference":
        return this.backreference(node, mode, next);
      case "Assertion": {
        if (node.kind === "lookahead" || node.kind === "lookbehind") return this.lookaround(node, mode, next);
        const assertion = new RegExp(node.raw, `${mode.flags}y`);
        return (at) => {
          assertion.lastIndex = at;
          return assertion.test(this.text) && next(at);
        };
      }
      default:
        return this.character(node.type === "Character" ? escaped(node.value) : node.raw, mode, next);
    }
  }

  /** The runtime's matcher decides about single characters, so classes and case mean just what they mean there. */
  private character(source: string, { flags, step }: Mode, next: Matcher): Matcher {
    const pattern = new RegExp(source, flags);
    const fitsAscii: boolean[] = [];
    return (at) => {
      const code = this.text.charCodeAt(step > 0 ? at : at - 1);
      if (Number.isNaN(code)) return false;
      this.steps++;
      const fits = fitsAscii[code] ?? pattern.test(String.fromCharCode(code));
      if (code < 128) fitsAscii[code] = fits;
      return fits && next(at + step);
    };
  }

  /** What follows `count` repeats. Each further repeat is compiled only when a text reaches it. */
  private repetition(node: AST.Quantifier, count: number, mode: Mode, next: Matcher): Matcher {
    if (count >= node.max) return next;
    const isOptional = count >= node.min;
    let start = -1;
    let body: Matcher | undefined;
    const compileBody = (): Matcher => {
      const after = isOptional && node.max === Infinity ? self : this.repetition(node, count + 1, mode, next);
      // An optional repeat must take at least one character.
      const mayBeEmpty = !isOptional || !this.hasBackreferences;
      return this.element(node.element, mode, mayBeEmpty ? after : (at) => at !== start && after(at));
    };
    const repeat: Matcher = (at) => {
      body ??= compileBody();
      if (!this.hasBackreferences) return body(at);
      const outer = start;
      const isInside = (group: AST.Node): boolean => node.start <= group.start && group.end <= node.end;
      start = at;
      const isMatch = this.withCaptures(new Map([...this.captures].filter(([group]) => !isInside(group))), body, at);
      start = outer;
      return isMatch;
    };
    const [first, second] = node.greedy ? [repeat, next] : [next, repeat];
    const self: Matcher = this.branch(mode, isOptional ? (at) => first(at) || second(at) : repeat);
    return self;
  }

  private lookaround(node: AST.LookaroundAssertion, { flags }: Mode, next: Matcher): Matcher {
    const search = { number: 0 };
    const inner = this.choice(
      node.alternatives,
      { flags, step: node.kind === "lookahead" ? 1 : -1, search },
      () => true,
    );
    return (at) => {
      const before = this.captures;
      search.number++;
      if (inner(at) !== node.negate && next(at)) return true;
      this.captures = before;
      return false;
    };
  }

  private capture(node: AST.CapturingGroup, mode: Mode, next: Matcher): Matcher {
    let start = 0;
    const inner = this.choice(node.alternatives, mode, (at) => {
      const text = this.text.slice(Math.min(start, at), Math.max(start, at));
      return this.withCaptures(new Map(this.captures).set(node, text), next, at);
    });
    return (at) => {
      const outer = start;
      start = at;
      const isMatch = inner(at);
      start = outer;
      return isMatch;
    };
  }

  private backreference({ resolved }: AST.Backreference, { flags, step }: Mode, next: Matcher): Matcher {
    const fold = (text: string): string => (flags.includes("i") ? text.toUpperCase() : text);
    const groups = [resolved].flat();
    return (at) => {
      const wanted = groups.map((group) => this.captures.get(group) ?? "").join("");
      const end = at + step * wanted.length;
      this.steps += wanted.length;
      return end >= 0 && fold(this.text.slice(Math.min(at, end), Math.max(at, end))) === fold(wanted) && next(end);
    };
  }

  private withCaptures(captures: BoundedRegExp["captures"], matcher: Matcher, at: number): boolean {
    const before = this.captures;
    this.captures = captures;
    // Copying the captures costs about as much as this many plain steps.
    this.steps += 4 + captures.size;
    if (matcher(at)) return true;
    this.captures = before;
    return false;
  }
}
