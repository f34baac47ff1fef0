import { readdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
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
