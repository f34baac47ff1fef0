import { spawn, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { next, recordTool, watch, withTool } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { from, runs } from './arbitraries.js';

// Each call prints its own number, which is in no key, so any answer that goes to the wrong call shows.
const SCRIPTS = {
  exits: 'sleep $NAP; cat; echo $N; exit $N',
  killed: 'echo $N; exec sleep 20',
  traps: 'trap "echo bye $N; exit $N" TERM; echo $N; while :; do sleep 0.01; done',
  session: 'echo $N; while read -r line; do echo $N $line; done',
};

async function perform({ kind, folder, nap, input, signal }, number, project) {
  const options = { cwd: join(project, folder), env: { ...process.env, N: String(number), NAP: nap } };
  if (kind === 'sync')
    return spawnSync('tool', [`sh:${SCRIPTS.exits}`], { ...options, input, encoding: 'utf8' }).output;
  const child = spawn('tool', [`sh:${SCRIPTS[kind]}`], options);
  const seen = watch(child);
  if (kind === 'exits') return child.stdin.end(input) && seen;
  await next(child.stdout, 'data');
  if (kind === 'session' && input) await next(child.stdout, 'data', child.stdin.write(input));
  child.kill(signal);
  return seen;
}

test('any program of overlapping, killed and repeated calls is the same for real, recording and replayed', async () => {
  const call = fc.record({
    kind: from('exits', 'exits', 'sync', 'killed', 'traps', 'session'),
    folder: from('a', 'a', 'b'),
    nap: from('0', '0.03'),
    input: from('', 'x\n', 'y\n'),
    signal: from('SIGTERM', 'SIGTERM', 'SIGKILL'),
  });
  const rounds = fc.array(fc.array(call, { minLength: 1, maxLength: 5, size: 'max' }), { minLength: 1, maxLength: 2 });
  await fc.assert(
    fc.asyncProperty(rounds, async (program) => {
      const [project, folder] = [scratch({ 'a/.keep': '', 'b/.keep': '' }), scratch()];
      const runAll = async () => {
        const results = [];
        for (const round of program)
          results.push(...(await Promise.all(round.map((step, n) => perform(step, results.length + n, project)))));
        return results;
      };
      const real = await runAll();
      expect(await recordTool(folder, runAll), 'recording').toEqual(real);
      expect(await withTool(folder, {}, runAll), 'replayed').toEqual(real);
    }),
    { ...runs(20), endOnFailure: true },
  );
});
