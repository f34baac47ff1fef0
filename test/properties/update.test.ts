// Whatever filter, failure or signal an update meets, no test is worse off, the project has no trace of a miss, and the
// report is true.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { SuiteIndex } from '../../src/suite/index-file/suite-index.js';
import { watch } from '../support/processes.js';
import { filesIn, writeFiles } from '../support/scratch.js';
import { updateProject } from '../support/update-project.js';
import { runs } from './arbitraries.js';

const NAMES = ['alone', 'single', 'reads', 'writes', 'asks', 'tells', 'compares', 'probes', 'hooked', 'served'];
/** The tests whose answers are stored with their block. */
const PART_OF = { asks: 'server', tells: 'server', served: 'status' };

/**
 * `reads` and `writes` use the session of their set-up, and the next two talk to one server. `compares` swallows a miss, and
 * writes a snapshot where it has none. `probes` skips itself on a bad answer, `hooked` fails in a hook, and `served` on the
 * answer that its set-up got.
 */
const tests = (edits) => {
  const word = (name) => `'${name}-${edits[name] ?? 0}'`;
  return `const good = (answer) => assert.match(answer, /^good/);
    it('alone', () => good(ship(${word('alone')})));
    describe('account', () => {
      let session;
      before(() => { session = ship('login').split(' ')[1]; });
      it('reads', () => good(ship(${word('reads')}, session)));
      it('writes', () => good(ship(${word('writes')}, session)));
    });
    describe('server', () => {
      let server, lines;
      const ask = async (line) => { server.stdin.write(line + '\\n'); good((await lines.next()).value); };
      before(() => {
        server = cp.spawn('ship', ['serve']).on('error', () => {});
        server.stdin.on('error', () => {});
        lines = require('node:readline').createInterface({ input: server.stdout })[Symbol.asyncIterator]();
      });
      after(() => new Promise((done) => (server.exitCode === null ? server.on('close', done).stdin.end() : done())));
      it('asks', () => ask(${word('asks')}));
      it('tells', () => ask(${word('tells')}));
    });
    it('compares', () => {
      const seen = String(cp.spawnSync('ship', [${word('compares')}]).stdout).split(/\\s/)[0], file = ${word('compares')} + '.snap';
      if (seen !== 'bad' && !fs.existsSync(file)) fs.writeFileSync(file, seen);
      good(seen);
      assert.equal(seen, fs.readFileSync(file, 'utf8'));
    });
    it('probes', (t) => { if (ship(${word('probes')}) === 'bad') t.skip(); });
    it('hooked', (t) => { const answer = ship(${word('hooked')}); t.after(() => good(answer)); });
    describe('status', () => {
      let answer;
      before(() => { answer = ship(${word('served')}); });
      it('served', () => good(answer));
    });
    it('single', () => good(ship(${word('single')})));`;
};

/** Its answers name the round, so the recordings show which were saved in it. */
const tool = (folder, round, { broken, signal }) => `#!/bin/sh
  answer() {
    echo "\${1%-*}" >>${folder}/log
    case $1 in ${signal?.at ?? 'never'}-*) kill -${signal?.name ?? 0} $(cat ${folder}/pid); sleep 60;; esac
    case $1 in ${broken ?? 'never'}-*) echo bad;; *) echo "good round${round}x";; esac
  }
  if [ "$1" = serve ]; then while read line; do answer "$line"; done; else answer "$1"; fi\n`;

const name = fc.constantFrom(...NAMES);
const sometimes = (arbitrary, freq) => fc.option(arbitrary, { nil: undefined, freq });
const rounds = fc.record({
  edited: fc.subarray(NAMES, { maxLength: 5 }),
  all: fc.boolean(),
  filter: sometimes(fc.subarray(NAMES, { minLength: 1, maxLength: 6 }), 2),
  broken: sometimes(name, 2),
  signal: sometimes(fc.record({ at: name, name: fc.constantFrom('TERM', 'KILL', 'INT') }), 2),
});

test('no test stops replaying, and each sentence agrees with what happened', { timeout: 0 }, async () => {
  const check = async (history) => {
    const edits = {};
    const suite = updateProject(tests(edits));
    const [node, ...args] = suite.command;
    const replay = (flags = []) => {
      const { status, stdout } = spawnSync(node, [...flags, ...args], { cwd: suite.folder, encoding: 'utf8' });
      // Outside update, nothing takes back what a test writes after a miss.
      for (const [file, text] of Object.entries(files()))
        if (file.endsWith('.snap') && text !== 'good') rmSync(join(suite.folder, file));
      return {
        status,
        passed: NAMES.filter((each) => new RegExp(`^ *(?:ok \\d+ - ${each}$|✔ ${each} )`, 'm').test(stdout)),
      };
    };
    const files = () =>
      Object.fromEntries(
        filesIn(suite.folder).flatMap((file) =>
          file.startsWith('__recordings__') ? [] : [[file, readFileSync(join(suite.folder, file), 'utf8')]],
        ),
      );
    for (const [round, plan] of [{ edited: [] }, ...history].entries()) {
      for (const each of plan.edited) edits[each] = round;
      suite.write(tests(edits));
      writeFiles(suite.tools, { ship: tool(suite.tools, round, plan) });
      const isSelected = (each) => plan.filter?.includes(each) ?? true;
      const flags = (plan.filter ?? []).map((each) => `--test-name-pattern=^${each}$`);
      const before = round > 0 ? replay().passed : [];
      const filesBefore = files();

      suite.command = [node, ...flags, ...args];
      const child = suite.start('--verbose', ...(plan.all ? ['--all'] : []));
      writeFiles(suite.tools, { pid: String(child.pid) });
      const { code, stdout: output } = await watch(child);
      const stdout = output.slice(output.lastIndexOf('\n\nRecorded '));
      await vi.waitUntil(() => readdirSync(suite.temporary).length === 0, { timeout: 60_000 });

      const ran = suite.realRuns().filter((each) => each !== 'login');
      expect(ran, 'each test meets the real tool once at most').toEqual([...new Set(ran)]);
      const changed = Object.entries({
        ...Object.fromEntries(Object.keys(filesBefore).map((file) => [file, 'gone'])),
        ...files(),
      }).filter(([file, text]) => text !== filesBefore[file]);
      const wasStopped = ran.includes(plan.signal?.at);
      if (!wasStopped) expect([[], [[`compares-${edits.compares ?? 0}.snap`, 'good']]], stdout).toContainEqual(changed);
      expect(replay().passed, stdout).toEqual(expect.arrayContaining(before));
      if (wasStopped) {
        expect([code, output.includes('\nRecorded ')]).toEqual([
          { TERM: 143, INT: 130, KILL: null }[plan.signal.name],
          false,
        ]);
        continue;
      }
      const index = SuiteIndex.open(join(suite.recordings, 'a.test-js.json'));
      const textOf = (part) => JSON.stringify(index.stored(part));
      const hasBadAnswer = (part) => textOf(part).includes('"bad"') && !textOf(part).includes('"skipped":true');
      expect(
        index.parts.filter((part) => part.section !== 'probes' && hasBadAnswer(part)),
        stdout,
      ).toEqual([]);
      const isFresh = (part) => textOf(part).includes(`round${round}x`);
      const saved = index.parts.filter(isFresh).map(({ title }) => title.split(' > ').at(-1));
      const hasSkipped = plan.broken === 'probes' && ran.includes('probes');
      const savedSkip = hasSkipped && textOf({ section: 'tests', title: 'probes' }).includes('"skipped"') ? 1 : 0;
      expect(stdout).toContain(`Recorded ${saved.filter((each) => NAMES.includes(each)).length + savedSkip} test`);
      const hasFailed = ran.includes(plan.broken) && !hasSkipped && isSelected(plan.broken);
      const lost = ran.filter(
        (each) => isSelected(each) && !(each === 'probes' && hasSkipped) && !saved.includes(PART_OF[each] ?? each),
      );
      for (const each of lost) expect(stdout).toMatch(new RegExp(`attention:.*> ${each}\\n`, 's'));
      expect(stdout.includes('fails with the real tool'), stdout).toBe(hasFailed);
      const isGood = lost.length === 0 && !hasFailed && replay(flags).status === 0;
      expect([code, /The tests pass/.test(stdout)], stdout).toEqual([isGood ? 0 : 1, isGood]);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(rounds, { minLength: 4, maxLength: 4 }), check), {
    ...runs(6),
    endOnFailure: true,
  });
});
