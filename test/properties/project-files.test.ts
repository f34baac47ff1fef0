// Random projects, a tool that reads and writes some of their files, and a later change. The real run is the oracle.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gitProject } from '../support/git-project.js';
import { filesIn, scratch, writeFiles } from '../support/scratch.js';
import { from, runs } from './arbitraries.js';

const IGNORE = { '.gitignore': 'out/\ndist/\n*.swp\n*.local\n', 'chart/a': 'a', 'infra/a': 'a', 'root.cfg': 'root' };
const TRACKED = ['chart/b', 'chart/deep/c', 'infra/b', 'infra/deep/c'];
const UNTRACKED = ['chart/draft', 'infra/draft'];
const IGNORED = ['chart/.a.swp', 'infra/.a.swp', 'dist/main', 'dist/lib/util'];
const NEW = ['chart/new', 'infra/deep/new', 'chart/.b.swp', 'dist/new'];

/** As real tools do, it passes over the files of an editor. `$2` is where it reads, and `$3` what it writes. */
const READ =
  'find "$2" -type f ! -name "*.swp" 2>/dev/null | sort | while read -r file; do echo "$file"; cat "$file"; done';
const call = fc.record({
  reads: from(
    { word: 'chart' },
    { word: 'chart/a' },
    { word: 'dist' },
    { word: '.', cwd: 'infra' },
    { file: 'root.cfg' },
  ),
  writes: fc.option(
    fc.record({ name: from('out/a', 'out/b', 'out/deep/c'), isRandom: fc.boolean(), byName: fc.boolean() }),
    { freq: 3 },
  ),
  prepares: fc.boolean(),
});
const some = (names) => fc.subarray(names).map((chosen) => Object.fromEntries(chosen.map((name) => [name, name])));
const scenario = fc.record({
  tracked: some(TRACKED),
  others: some([...UNTRACKED, ...IGNORED]),
  tests: fc.array(fc.array(call, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 }),
  folderMaker: from('code', 'tool'),
  hasRunBefore: fc.boolean(),
  change: fc.oneof(
    fc.record({ edits: from('chart/a', 'infra/a', 'root.cfg', ...TRACKED, ...UNTRACKED, ...IGNORED, ...NEW, 'out/a') }),
    fc.record({ deletes: from('chart/a', 'infra/a', 'root.cfg', ...TRACKED) }),
    fc.record({ bug: from('makes no folder', 'prepares another file', 'prepares no file') }),
  ),
});

/** Each test returns what the tool has read, so a real run fails where that differs from the recorded run. */
function testsOf({ tests, folderMaker }, bug) {
  const make = ({ reads, writes, prepares }, { sh, folder }) => {
    const cwd = join(folder, reads.cwd ?? '');
    const prepared = `${reads.cwd ?? 'chart'}/vars.local`;
    if (prepares && bug !== 'prepares no file')
      writeFiles(folder, { [prepared]: bug === 'prepares another file' ? 'bug' : 'vars' });
    const target = writes && join(folder, writes.name);
    if (target && folderMaker === 'code' && bug !== 'makes no folder')
      mkdirSync(join(target, '..'), { recursive: true });
    const where = writes?.byName ? '"$3"' : `"$3"${writes?.name.slice(3)}`;
    const script = [
      reads.file ? `cat ${reads.file}` : READ,
      writes && folderMaker === 'tool' && `mkdir -p "$(dirname ${where})"`,
      writes && `echo ${writes.isRandom ? '$$' : 'same'} >${where}`,
    ];
    try {
      const words = [reads.word ?? '', ...(writes ? [writes.byName ? target : join(folder, 'out')] : [])];
      return sh(script.filter(Boolean).join('; '), { cwd, words, stdio: 'pipe' });
    } finally {
      rmSync(join(folder, prepared), { force: true });
    }
  };
  const run = (calls) => (context) => {
    const outputs = calls.map((each) => make(each, context));
    if (calls.some(({ writes }) => writes)) writeFiles(context.folder, { 'out/log': 'done' });
    return outputs;
  };
  return Object.fromEntries(tests.map((calls, at) => [`test ${at}`, run(calls)]));
}

test('replay fails wherever the real run does, passes after a fresh checkout and after a real run, and loses nothing', async () => {
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(scenario, async (drawn) => {
      const { tracked, others, hasRunBefore, change } = drawn;
      const suite = gitProject({ ...IGNORE, ...tracked }, others);
      const [options, tests] = [{ inputs: ['/root.cfg'] }, testsOf(drawn)];
      const real = (which) => suite.run(which, { mode: 'live' });
      if (hasRunBefore) await real(tests);
      const recorded = await suite.record(tests, options);
      expect(recorded.errors).toEqual({});
      const replays = async (when) => {
        const { errors, values } = await suite.strict(tests, options);
        expect({ when, errors, values }).toEqual({ when, errors: {}, values: recorded.values });
      };
      await replays('at once');
      await real(tests);
      await replays('after a real run');
      suite.clean();
      await replays('in a fresh checkout');

      suite.clean();
      suite.write({ ...others, ...(change.edits && { [change.edits]: 'my edit' }) });
      if (change.deletes) rmSync(join(suite.folder, change.deletes), { force: true });
      const changed = testsOf(drawn, change.bug);
      const before = scratch();
      cpSync(suite.folder, before, { recursive: true });
      const replayed = await suite.strict(changed, options);
      const state = join(process.env.XDG_STATE_HOME, 'cli-replay');
      const places = [
        suite.folder,
        ...(existsSync(state) ? readdirSync(state) : []).map((each) => join(state, each, suite.folder)),
      ];
      for (const name of filesIn(before)) {
        const versions = places
          .map((place) => join(place, name))
          .filter(existsSync)
          .map((path) => readFileSync(path, 'latin1'));
        expect(versions, name).toContain(readFileSync(join(before, name), 'latin1'));
      }

      rmSync(join(suite.folder, 'out'), { recursive: true, force: true });
      const { errors, values } = await real(changed);
      const failsForReal = Object.keys(errors).length > 0 || JSON.stringify(values) !== JSON.stringify(recorded.values);
      // Only `update` learns who makes a folder that an earlier run has left. Until then, replay reports its guess.
      const fails =
        Object.keys(replayed.errors).length > 0 ||
        (hasRunBefore && replayed.notices.includes('is missing, and replay'));
      if (failsForReal) expect(fails).toBe(true);
      outcomes.add(`${Object.keys(change)} ${failsForReal ? 'fails' : 'passes'}`);
    }),
    runs(40),
  );
  expect(outcomes.size).toBe(6);
}, 600_000);
