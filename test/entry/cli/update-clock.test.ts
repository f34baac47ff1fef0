import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fingerprint } from '../../support/scratch.js';
import { updateProject } from '../../support/update-project.js';

test('gives their recorded clock to the tests that would fail in a year, and to no others', () => {
  const suite = updateProject(`
    const expiry = () => ship('run', 'echo $(($(date +%s) + 3600))') * 1000;
    let kept;
    it('expires', () => assert((kept = expiry()) > Date.now()));
    it('has kept it', () => assert(kept > Date.now()));
    it('passes the date', () => ship('since', new Date().toDateString()));
    it('passes the time', () => ship('at', new Date().toISOString()));
    it('has a new file', () => { ship('a'); fs.writeFileSync('new', ''); assert(Math.abs(Date.now() - fs.statSync('new').mtime) < 600000); });
    it('has both', () => { fs.writeFileSync('new', ''); assert(expiry() > Date.now() && fs.statSync('new').mtimeMs < Date.now() + 600000); });
    describe('block', () => { let token; before(() => { token = expiry(); }); it('uses it', () => { ship('b'); assert(token > Date.now()); }); });`);
  const { status, stdout } = suite.update();
  const listed = /clock of their recording:\n((?: .*\n)*)/.exec(stdout)?.[1].match(/(?<=js > ).*/g);
  expect([status, listed], stdout).toEqual([0, ['expires', 'has kept it', 'passes the date', 'block > uses it']]);
  expect(stdout).toMatch(/"has both" fails with the clock 400 days ahead, and on its recorded clock too.*To fix/);
  const { tests, setup } = JSON.parse(readFileSync(join(suite.recordings, 'a.test-js.json'), 'utf8'));
  const marked = Object.entries({ ...tests, ...setup }).flatMap(([title, calls]) => (calls[0]?.clock ? title : []));
  expect(marked.sort()).toEqual(['block', 'block > uses it', 'expires', 'passes the date']);
  expect(suite.cli('list', '__recordings__').stdout.match(/on the recorded clock/g)).toHaveLength(4);

  const before = fingerprint(suite.recordings);
  expect([suite.realRuns().length, suite.update().status, suite.realRuns()]).toEqual([7, 0, []]);
  expect(fingerprint(suite.recordings)).toEqual(before);
});

test('a suite without such a test is run three times, as ever', () => {
  const suite = updateProject(`fs.appendFileSync('runs', 'x'); it('plain', () => ship('a'));`);
  expect([suite.update().status, readFileSync(join(suite.folder, 'runs'), 'utf8')]).toEqual([0, 'xxx']);
});

test('learns on the recorded clock of a test that fails in learning, since its answer is a moment old', () => {
  const suite = updateProject(`it('is exact', () => {
    const now = ship('run', 'echo $(date +%s)', String(Math.random()).slice(2, 12)) * 1000;
    // As a narrow tolerance would, which a test under load cannot have.
    const plan = JSON.parse(process.env.CLI_REPLAY_UPDATE);
    assert(Date.now() - now < (plan.step === 'learn' && !plan.filesAhead ? 0 : 600000));
  });`);
  const { status, stdout } = suite.update();
  expect([status, stdout], stdout).toEqual([
    0,
    expect.stringMatching(/What varies.*clock of their recording:\n.*is exact/s),
  ]);
});
