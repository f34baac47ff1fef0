import type { Invocation } from '../../base/model/invocation.js';
import type { Secrets } from '../../base/model/secrets.js';
import { credentialsAt, type SecretsOption } from './credentials.js';
import { isOfType } from './label.js';
import type { Ledger } from './ledger.js';
import { Needles } from './needles.js';
import { matchAt, type Pattern, toPattern } from './patterns.js';
import type { Search } from './replacer.js';
import { findLookalikes, type Rendering, scan } from './scan.js';
import { SecretSearch } from './secret-search.js';
import { leftmostLongest, replaceIn, settle } from './spans.js';
import { escapeBraces, token } from './template.js';

const LONGEST_LABEL = 256;

/** The option `placeholders`: values that are given, and patterns that find theirs. */
export class Placeholders {
  readonly fixed = new Map<string, string>();
  readonly patterns = new Map<string, Pattern>();
  /** Undefined where credentials are not masked. */
  readonly secrets: SecretsOption | undefined;

  constructor(values: Record<string, string | RegExp> = {}, secrets?: SecretsOption) {
    this.secrets = secrets;
    for (const [name, value] of Object.entries(values).sort(([left], [right]) => (left < right ? -1 : 1))) {
      if (typeof value === 'string') this.fixed.set(name, value);
      else this.patterns.set(name, toPattern(value));
    }
  }

  withSecrets(secrets: SecretsOption | undefined): Placeholders {
    const patterns = [...this.patterns].map(([name, { all }]) => [name, all]);
    return new Placeholders(Object.fromEntries([...this.fixed, ...patterns]), secrets);
  }

  /** Whether none was declared. Credentials may be masked all the same. */
  get isEmpty(): boolean {
    return this.fixed.size + this.patterns.size === 0;
  }

  /** The given values alone, in stored form. That is enough to find most entries by their key. */
  get givenValues(): Search {
    const search = new SecretSearch({ placeholders: this });
    return {
      longest: Math.max(LONGEST_LABEL, ...[...this.fixed.values()].map((value) => Buffer.byteLength(value))),
      find: (text) => [
        ...search.findGiven(text).map(({ start, end, secret }) => ({ start, end, text: () => token(secret.name) })),
        ...findLookalikes(text, 0, this.fixed, escapeBraces),
      ],
    };
  }

  mask(text: string): string {
    if (this.fixed.size === 0) return text;
    return replaceIn(text, (bytes) => settle(leftmostLongest(this.givenValues.find(bytes))));
  }

  /** What a stored label of this name could be at this place of a call, best first. Undefined for a generated name. */
  valuesAt(name: string, text: string, at: number, call?: Invocation): string[] | undefined {
    const pattern = this.patterns.get(name);
    if (pattern) return [matchAt(pattern, text, at) ?? matchAt({ sticky: pattern.bare }, text, at) ?? []].flat();
    return isOfType(name, 'credential') ? credentialsAt(name, text, at, call) : undefined;
  }

  /** Text for a message: without any secret, however it is quoted. Labels stay, even if a value is part of one. */
  hide(text: string, ledger?: Ledger, call?: Invocation): string {
    if (this.isEmpty && !this.secrets) return text;
    const search = new SecretSearch({ placeholders: this, ledger, call });
    const rendering: Rendering = {
      secret: ({ secret }) => token(secret.name),
      base64: ({ decoded }) => token(search.namesIn(decoded.toString('latin1'))[0] ?? ''),
    };
    const names = [...this.patterns.keys()].reduce((all, name) => all.add(token(name), true), new Needles<true>());
    return replaceIn(text, (bytes) => scan(bytes, search, rendering, { kept: names.findIn(bytes) }));
  }

  /** For the messages about one history of calls. */
  secretsIn(ledger: Ledger): Secrets {
    return {
      hide: (text, call) => this.hide(text, ledger, call),
      hideIn: (error, call) => this.hideIn(error, ledger, call),
    };
  }

  /** The last guard for messages: paths and system errors can hold a value too. */
  hideIn(error: Error, ledger?: Ledger, call?: Invocation): Error {
    if (this.isEmpty && !this.secrets) return error;
    const hide = (text: unknown): string => this.hide(String(text), ledger, call);
    error.message = hide(error.message);
    error.stack = hide(error.stack);
    // exec and execFile put the command line on the error afterwards.
    const keep = (value: string) => Object.defineProperty(error, 'cmd', { value, enumerable: true, writable: true });
    const next = Object.getOwnPropertyDescriptor(error, 'cmd')?.set ?? keep;
    return Object.defineProperty(error, 'cmd', { configurable: true, set: (line) => next(hide(line)) });
  }
}
