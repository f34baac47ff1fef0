import { readdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cameAfter } from '../../../src/processes/real-process/background-work.js';
import { hasProc } from '../../support/processes.js';
import { project } from '../../support/suite-harness.js';

// The condition is on each test, because describe.for ignores a runIf before it.
describe.for(['sh', 'shAsync'])('a process that the tool leaves behind (%s)', (run) => {
  const detached = (script) => `setsid sh -c '${script}' </dev/null >/dev/null 2>&1 &`;

  test.runIf(hasProc)('finishes its work before the files are looked at', async () => {
    const work = 'i=0; while [ $i -lt 100000 ]; do i=$((i+1)); done; : >packed; rm loose lock';
    const suite = project();
    const it = async (context) => {
      const cwd = context.temp();
      await context[run](`: >loose; : >lock; ${detached(work)}`, { cwd });
      return readdirSync(cwd);
    };
    expect((await suite.record({ it })).values).toEqual({ it: ['packed'] });
    expect(await suite.strict({ it })).toEqual({ errors: {}, notices: '', values: { it: ['packed'] } });
  });

  test.runIf(hasProc)('is not waited for while it sleeps', async () => {
    const it = async (context) =>
      Number(await context[run](`${detached('exec sleep 100')} echo $!`, { cwd: context.temp() }));
    const { values, notices } = await project().record({ it });
    onTestFinished(() => void process.kill(values.it));
    expect([process.kill(values.it, 0), /still working/.test(notices)]).toEqual([true, false]);
  });
});

test.for([
  ['a process that the tool started', 500, 510, 520, true],
  ['an older one', 500, 400, 520, false],
  ['an older one from before the pids ran out', 500, 30_000, 520, false],
  ['a newer one from before they did', 32_000, 32_100, 310, true],
  ['a newer one from after they did', 32_000, 305, 310, true],
  ['an older one, after they did', 32_000, 20_000, 310, false],
  ['a higher pid, where the newest is not known', 500, 510, Number.NaN, true],
])('whether %s came after the tool', ([, tool, pid, last, expected]) => {
  expect(cameAfter(tool, pid, last)).toBe(expected);
});
