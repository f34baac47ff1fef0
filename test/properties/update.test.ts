// Whatever filter, failure or signal an update meets, no test is worse off, and its report is true.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { SuiteIndex } from '../../src/suite/index-file/suite-index.js';
import { watch } from '../support/processes.js';
import { writeFiles } from '../support/scratch.js';
import { updateProject } from '../support/update-project.js';
import { runs } from './arbitraries.js';

const NAMES = ['alone', 'single', 'reads', 'writes', 'asks', 'tells'];
const TALK_TO_SERVER = ['asks', 'tells'];

/** `reads` and `writes` use the session of their set-up, and the last two talk to one server. */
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
  edited: fc.subarray(NAMES, { maxLength: 3 }),
  all: fc.boolean(),
  filter: sometimes(fc.subarray(NAMES, { minLength: 1, maxLength: 4 }), 2),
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
      return {
        status,
        passed: NAMES.filter((each) => new RegExp(`^ *(?:ok \\d+ - ${each}$|✔ ${each} )`, 'm').test(stdout)),
      };
    };
    for (const [round, plan] of [{ edited: [] }, ...history].entries()) {
      for (const each of plan.edited) edits[each] = round;
      suite.write(tests(edits));
      writeFiles(suite.tools, { ship: tool(suite.tools, round, plan) });
      const flags = (plan.filter ?? []).map((each) => `--test-name-pattern=^${each}$`);
      const before = round > 0 ? replay().passed : [];

      suite.command = [node, ...flags, ...args];
      const child = suite.start(...(plan.all ? ['--all'] : []));
      writeFiles(suite.tools, { pid: String(child.pid) });
      const { code, stdout } = await watch(child);
      await vi.waitUntil(() => readdirSync(suite.temporary).length === 0, { timeout: 60_000 });

      const ran = suite.realRuns().filter((each) => each !== 'login');
      expect(ran, 'each test meets the real tool once at most').toEqual([...new Set(ran)]);
      expect(replay().passed, stdout).toEqual(expect.arrayContaining(before));
      if (ran.includes(plan.signal?.at)) {
        expect([code, stdout.includes('Recorded')]).toEqual([
          { TERM: 143, INT: 130, KILL: null }[plan.signal.name],
          false,
        ]);
        continue;
      }
      const index = SuiteIndex.open(join(suite.recordings, 'a.test-js.json'));
      const isFresh = (part) => JSON.stringify(index.stored(part)).includes(`round${round}x`);
      const saved = index.parts.filter(isFresh).map(({ title }) => title.split(' > ').at(-1));
      expect(stdout).toContain(`Recorded ${saved.filter((each) => NAMES.includes(each)).length} test`);
      const lost = ran.filter((each) => !saved.includes(TALK_TO_SERVER.includes(each) ? 'server' : each));
      for (const each of lost) expect(stdout).toMatch(new RegExp(`attention:.*> ${each}\\n`, 's'));
      expect(stdout.includes('It fails with the real tool'), stdout).toBe(ran.includes(plan.broken));
      const isGood = lost.length === 0 && !ran.includes(plan.broken) && replay(flags).status === 0;
      expect([code, /The tests pass/.test(stdout)], stdout).toEqual([isGood ? 0 : 1, isGood]);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(rounds, { minLength: 4, maxLength: 4 }), check), {
    ...runs(6),
    endOnFailure: true,
  });
});
