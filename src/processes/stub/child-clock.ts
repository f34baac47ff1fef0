// Under `onPath`, a test's clock reaches the Node processes that it starts.

import { changeEnvironment, type Environment, variable } from '../../base/model/invocation.js';
import { replaceFile, statOf, tolerate } from '../../base/platform/files.js';
import { helperSource } from '../../base/platform/helper-source.js';
import { dirname, join } from '../../base/platform/path.js';
import { currentClock, type TestClock } from '../../base/platform/test-clock.js';
import { commandsIn } from '../../core/routing/registrations.js';

const CLOCK = 'CLI_REPLAY_CLOCK';
const PRELOAD = / ?--require "[^"]*cli-replay-clock\.cjs"/g;

const numbers = new WeakMap<TestClock, number>();
let count = 0;

export function withClock(env: Environment): Environment {
  const [clock, stubFolder] = [currentClock(), commandsIn().find((each) => each.stubFolder)?.stubFolder];
  if (!clock || !stubFolder || !statOf(stubFolder)) return env;
  if (!numbers.has(clock)) numbers.set(clock, ++count);
  // Beside the folders of the stubs, and removed with them.
  const folder = dirname(dirname(stubFolder));
  const [preload, file] = [join(folder, 'cli-replay-clock.cjs'), join(folder, `clock-${numbers.get(clock)}`)];
  if (!statOf(preload))
    replaceFile(
      preload,
      import.meta.built?.clockPreload ?? helperSource(new URL('./clock-preload.ts', import.meta.url)),
    );
  clock.moved = () => tolerate('ENOENT', () => replaceFile(file, JSON.stringify([clock.offset, clock.files])));
  clock.moved();
  const [own, added] = [variable(env, 'NODE_OPTIONS'), `--require ${JSON.stringify(preload)}`];
  const options = own === undefined ? added : `${own} ${added}`;
  return changeEnvironment(env, { [CLOCK]: file, NODE_OPTIONS: options });
}

/** For a call that comes back through a stub: what we have added is no change that the code made. */
export function withoutClock(env: Environment): Environment {
  const options = variable(env, 'NODE_OPTIONS');
  const rest = options?.replace(PRELOAD, '');
  if (rest === undefined || rest === options) return env;
  const wasUnset = rest === '' && !options?.startsWith(' ');
  return changeEnvironment(env, wasUnset ? {} : { NODE_OPTIONS: rest }, ['NODE_OPTIONS', CLOCK]);
}
