import { printable, singleQuoted } from '../model/display.js';
import { failure } from '../model/errors.js';
import { filterWhole, Replacer, type Rule } from './replacer.js';

/** Stands for a literal `{{`, where real text would otherwise read as a placeholder. */
const BRACES = '{{!}}';

interface NamedRule extends Rule {
  name?: string;
}

/** Swaps values for `{{NAME}}` on the way to disk, and back for today's values on replay. */
export class Placeholders {
  readonly #values: Map<string, string>;
  readonly #masking: NamedRule[];

  constructor(values: Record<string, string> = {}) {
    this.#values = new Map(Object.entries(values).sort(([left], [right]) => (left < right ? -1 : 1)));
    const tokens = this.isEmpty ? [] : [BRACES, ...[...this.#values.keys()].map(token)];
    this.#masking = [
      ...[...this.#values].map(([name, value]) => ({ ...rule(value, token(name)), name })),
      ...tokens.map((lookalike) => rule(lookalike, BRACES + lookalike.slice(2))),
    ];
  }

  get isEmpty(): boolean {
    return this.#values.size === 0;
  }

  masker(): Replacer {
    return new Replacer(this.#masking);
  }

  mask(text: string, masker: Replacer = this.masker()): string {
    return this.isEmpty ? text : filterWhole(masker, Buffer.from(text)).toString();
  }

  /** What an entry lists under `placeholders`. Undefined when the maskers changed nothing. */
  namesUsedBy(maskers: readonly Replacer[]): string[] | undefined {
    const used: NamedRule[] = maskers.flatMap((masker) => [...masker.used]);
    return used.length === 0 ? undefined : [...new Set(used.flatMap(({ name }) => name ?? []))].sort();
  }

  /** `where` names the entry that lists these placeholders. */
  unmasker(names: readonly string[], where: string): () => Replacer {
    const rules = names.map((name) => {
      const value = this.#values.get(name);
      if (value !== undefined) return rule(token(name), value);
      throw failure(
        'USAGE',
        `${where} needs a value for the placeholder ${name}. ` +
          `Pass the option placeholders: { ${name}: … }, or --placeholder ${name}=… on the command line.`,
      );
    });
    rules.push(rule(BRACES, '{{'));
    return () => new Replacer(rules);
  }

  /** The last guard for messages: paths and system errors can hold a value too. */
  hideIn(error: Error): Error {
    if (this.isEmpty) return error;
    const rules = [...this.#values].flatMap(([name, value]) =>
      spellingsOf(value).map((form) => rule(form, token(name))),
    );
    // Tokens map to themselves, so that a short value is not found again inside its own name.
    rules.push(...[...this.#values.keys()].map((name) => rule(token(name), token(name))));
    const hide = (text: unknown): string => filterWhole(new Replacer(rules), Buffer.from(String(text))).toString();
    error.message = hide(error.message);
    error.stack = hide(error.stack);
    // exec and execFile put the command line on the error afterwards.
    const keep = (value: string) => Object.defineProperty(error, 'cmd', { value, enumerable: true, writable: true });
    const next = Object.getOwnPropertyDescriptor(error, 'cmd')?.set ?? keep;
    return Object.defineProperty(error, 'cmd', { configurable: true, set: (line) => next(hide(line)) });
  }
}

/** The ways in which a message may quote a value. */
function spellingsOf(value: string): string[] {
  const quoted = [
    JSON.stringify(value).slice(1, -1),
    value.replace(/['\\]/g, '\\$&'),
    singleQuoted(value).slice(1, -1),
  ];
  return [value, ...[value, ...quoted].map(printable)];
}

function token(name: string): string {
  return `{{${name}}}`;
}

function rule(from: string, to: string): Rule {
  return { from: Buffer.from(from), to: Buffer.from(to) };
}
