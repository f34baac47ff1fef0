import type { Invocation } from '../../base/model/invocation.js';
import type { Secrets } from '../../base/model/secrets.js';
import { onDemand } from '../../base/platform/on-demand.js';
import type { SecretsOption } from './kept-values.js';
import { isOfType } from './label.js';
import type { Ledger } from './ledger.js';
import { matchAt, type Pattern, toPattern } from './patterns.js';
import type { Search } from './replacer.js';

/** Every interceptor has placeholders, and few ever search for a secret. */
export const secretsInText = onDemand<typeof import('./secrets-in-text.js')>(() => require('./secrets-in-text.js'));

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
    return secretsInText().searchForGiven(this);
  }

  mask(text: string): string {
    return this.fixed.size === 0 ? text : secretsInText().maskGiven(text, this);
  }

  /** What a stored label of this name could be at this place of a call, best first. Undefined for a generated name. */
  valuesAt(name: string, text: string, at: number, call?: Invocation): string[] | undefined {
    const pattern = this.patterns.get(name);
    if (pattern) return [matchAt(pattern, text, at) ?? matchAt({ sticky: pattern.bare }, text, at) ?? []].flat();
    return isOfType(name, 'credential') ? secretsInText().credentialsAt(name, text, at, call) : undefined;
  }

  /** Text for a message: without any secret, however it is quoted. Labels stay, even if a value is part of one. */
  hide(text: string, ledger?: Ledger, call?: Invocation): string {
    if (this.isEmpty && !this.secrets) return text;
    return secretsInText().hideSecrets(text, { placeholders: this, ledger, call });
  }

  /** For the messages about one history of calls. */
  secretsIn(ledger: Ledger): Secrets {
    return {
      hide: (text, call) => this.hide(text, ledger, call),
      hideVariable: (name, value, call) =>
        secretsInText().hideVariable(name, value, { placeholders: this, ledger, call }),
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
