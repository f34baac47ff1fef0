import type { Invocation } from '../../base/model/invocation.js';
import type { StdinUse } from '../stub/stub-call.js';
import type { Prefix } from './plan.js';

// Under `set -x` a shell prints each command as it runs, and would show the words that start a stub.

/** Whether functions can stand in for the commands: a line that asks what a name is would see them. */
export function isTraced({ args }: Invocation): boolean {
  const text = args.join(' ');
  return (
    /(?:^|\b(?:set|sh) +)(?:-\w+ +)*-\w*x|xtrace/.test(text) &&
    !/\b(?:command +-[vV]|type|hash|unset|declare)\b/.test(text)
  );
}

/** The commands of one line that shell functions of the same names will stand in for. */
export class StubFunctions {
  readonly #uses = new Map<string, StdinUse>();

  /** Returns false for a word that cannot be a function's name. */
  add(name: string, use: StdinUse): boolean {
    if (!/^[A-Za-z_]\w*$/.test(name)) return false;
    if (this.#uses.get(name) !== 'shared') this.#uses.set(name, use);
    return true;
  }

  /** To go before the line, with no line break, so that its line numbers stay. */
  definitions(prefix: Prefix): string {
    return [...this.#uses]
      .map(([name, use]) => `${name}() ( { set +x; } 2>/dev/null; exec ${prefix(use).join(' ')} ${name} "$@" ); `)
      .join('');
  }
}
