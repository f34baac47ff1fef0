import { type Environment, splitPair } from '../../base/model/invocation.js';
import { realProcess, WINDOWS } from '../../base/platform/builtins.js';

/** Stands for all the machine's variables, where a call inherits few or none. */
export const ALL_OTHERS = '*';

/** Shells, package managers, test runners and process libraries set these on the way to a tool. */
const NOT_THE_CODES =
  /^(?:PATH|PWD|OLDPWD|SHLVL|_|INIT_CWD|NODE|COLOR|PROMPT|npm_\w+|(?:JEST|VITEST|CLI_REPLAY|NODE_TEST|NODE_CHANNEL|NYC|AVA|TAP|__CF)_\w+|NODE_V8_COVERAGE|NODE_UNIQUE_ID|BROWSERSLIST_IGNORE_OLD_DATA|M(?:AKE)?FLAGS|MAKELEVEL|=.*)$/i;
/** Code sets these to values that machines often have already, so a recording may not have seen it do so. */
const OFTEN_SET_ALREADY = /^(?:LANG|LANGUAGE|LC_\w+|TZ|TERM|CI|NO_COLOR|FORCE_COLOR|(?:GIT_)?(?:PAGER|EDITOR))$/;
/** A shorter value may equal another variable's by chance. */
const SHORTEST_COPY = 8;

/** The variables that a test found when it started. They are the machine's and the runner's. */
export class MachineVariables {
  readonly #values = new Map<string, string>();
  readonly #pairs = new Set<string>();
  readonly #inherited: string[];
  readonly #first: MachineVariables;

  /** `first` are those from before the test files were loaded. */
  constructor(first?: MachineVariables) {
    this.#first = first ?? this;
    // Under jest a test has a copy of process.env, and a call gets either that or the real one.
    const [own, real] = [copyOf(process.env), process.env === realProcess.env ? undefined : copyOf(realProcess.env)];
    for (const [name, value] of [...(real ?? []), ...own]) {
      this.#values.set(inOneCase(name), value);
      this.#pairs.add(`${name}=${value}`);
    }
    // A shell passes on no variable whose name it could not have set.
    const isPassedOn = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name) && !NOT_THE_CODES.test(name);
    this.#inherited = [...own.keys()].filter((name) => (!real || real.has(name)) && isPassedOn(name));
  }

  valueOf(name: string): string | undefined {
    return this.#values.get(name);
  }

  /** What the code has set, changed or removed for a call. */
  changesIn(env: Environment): Map<string, string | null> {
    const changes = new Map<string, string | null>();
    const given = new Set<string>();
    for (const pair of env) {
      const name = inOneCase(pair.slice(0, pair.indexOf('=', 1)));
      given.add(name);
      if (!this.#pairs.has(pair) && !NOT_THE_CODES.test(name)) changes.set(name, splitPair(pair)[1]);
    }
    const removed = this.#inherited.map(inOneCase).filter((name) => !given.has(name));
    if (removed.length <= this.#inherited.length / 2) for (const name of removed) changes.set(name, null);
    else {
      // Now it is the code's doing that any of them is there.
      for (const [name, value] of env.map(splitPair))
        if (!NOT_THE_CODES.test(name)) changes.set(inOneCase(name), value);
      changes.set(ALL_OTHERS, null);
    }
    return new Map([...changes].sort(([left], [right]) => (left < right ? -1 : 1)));
  }

  /** What top-level code and earlier tests have left in process.env. Run alone, this test may have to set those itself. */
  leftByOthers(): [string, string][] {
    return [...this.#values].filter(
      ([name, value]) => this.#first.valueOf(name) !== value && !NOT_THE_CODES.test(name),
    );
  }

  /** The variable of the machine that the code has copied, whose value is another on each machine. */
  sourceOf(name: string, value: string): string | undefined {
    if (this.#values.get(name) === value) return name;
    if (value.length < SHORTEST_COPY || /^(?:[A-Za-z]:)?[\\/]/.test(value)) return undefined;
    return [...this.#values].find(([other, its]) => its === value && /^\w+$/.test(other))?.[0];
  }

  /** For code that adds to a variable, as in NODE_OPTIONS: the part that it added. */
  addedPart(name: string, value: string): string {
    const own = this.#values.get(name) ?? '';
    const isExtended =
      own !== '' && [' ', ':', ';', ','].some((gap) => value.startsWith(own + gap) || value.endsWith(gap + own));
    return (isExtended ? value.replace(own, '') : value).replace(/^[ :;,]|[ :;,]$/g, '');
  }
}

/**
 * Whether a change that the recording lacks may have been made then too, and to no effect: the recording machine had
 * that value already, or did not have the variable that the code removes.
 */
export function mayHaveGoneUnseen(name: string, value: string | null): boolean {
  return value === null ? name !== ALL_OTHERS && name !== 'HOME' : OFTEN_SET_ALREADY.test(name);
}

/** Each test pays for this, and a spread asks the system twice for each variable. */
function copyOf(env: NodeJS.ProcessEnv): Map<string, string> {
  return new Map(Object.getOwnPropertyNames(env).map((name) => [name, env[name] ?? '']));
}

function inOneCase(name: string): string {
  return WINDOWS ? name.toUpperCase() : name;
}
