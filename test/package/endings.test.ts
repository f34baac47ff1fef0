// What is saved follows the verdict in the runner's own report, however the test has ended.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { canEnd, ENDINGS, sourceOf } from './endings.js';
import { suiteProject } from './suite-runners.js';

const jestVersion = JSON.parse(readFileSync(`${inject('modules')}/jest/package.json`, 'utf8')).version;

const fromJson = (_output, folder) =>
  JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8')).testResults.flatMap(({ assertionResults }) =>
    assertionResults.map(({ title, status }) => [title, /passed|failed/.test(status) ? status : 'skipped']),
  );
const fromTap = (output) =>
  [...output.matchAll(/^ *(not )?ok \d+ - (.*?)(?: # (SKIP|TODO).*)?$/gm)].map(([, not, title, mark]) => [
    title,
    mark === 'TODO' ? 'skipped' : not ? 'failed' : mark ? 'skipped' : 'passed',
  ]);
const fromMocha = (output) => {
  const report = JSON.parse(/^\{\n {2}"stats".*^\}/ms.exec(output)[0]);
  return Object.entries({ passes: 'passed', pending: 'skipped', failures: 'failed' }).flatMap(([list, verdict]) =>
    report[list].map(({ title }) => [title, verdict]),
  );
};

/** The flags for a report, and its reader. That gives the title and the verdict of each test, and of each hook that fails for one. */
const REPORTS = {
  vitest: ['--no-isolate --maxWorkers 1 --reporter json --outputFile report.json', fromJson],
  jest: ['-i --json --outputFile report.json', fromJson],
  mocha: ['-R json', fromMocha],
  'node:test': ['', fromTap],
  ava: ['--tap', fromTap],
};

describe.for(Object.keys(REPORTS))('under %s', (runner) => {
  test('the table of endings', () => {
    const project = suiteProject(runner, undefined, "interceptSuite(['tool'], { strict: true })");
    const lacksFailing = runner === 'jest' && jestVersion.startsWith('27.');
    const names = Object.keys(ENDINGS).filter(
      (name) => canEnd(ENDINGS[name], runner) && !(lacksFailing && name.includes('expected')),
    );
    for (const name of names) project.write(sourceOf(name, runner), name);
    const [flags, read] = REPORTS[runner];
    const record = (STAGE) => {
      const options = {
        STAGE,
        flags: `${flags} ${STAGE === 'first' && runner in ENDINGS.snapshot.always ? '-u' : ''}`,
        NODE_OPTIONS: runner === 'node:test' ? '--test-reporter=tap' : '',
      };
      // An error outside a test makes mocha give up the run.
      const outputs = (runner === 'mocha' ? names : ['']).map((file) => project.record({ ...options, file }).output);
      return outputs.flatMap((output) => read(output, project.folder));
    };
    const stored = (name, kind) => {
      const parts = project.read(name)?.[kind === 'own' ? 'tests' : 'setup'] ?? {};
      const calls = Object.entries(parts).find(([title]) => kind !== 'own' || title.endsWith('own'))?.[1];
      return calls?.[0]?.stdout[0];
    };
    const check = (report, expected) => {
      for (const name of names)
        for (const kind of ['own', 'served']) {
          const entries = report.flatMap(([title, verdict]) =>
            new RegExp(`(?<![\\w-])${name} ${kind}`).test(title) ? verdict : [],
          );
          const verdict = entries.includes('failed') ? 'failed' : entries[0];
          const meant = ENDINGS[name].verdict[runner] ?? ENDINGS[name].verdict;
          // mocha may have given up before the second test.
          if (verdict || kind === 'own') expect.soft(verdict, `the report on ${name} ${kind}`).toEqual(meant);
          expect.soft(stored(name, kind), `the recording of ${name} ${kind}`).toBe(expected[verdict ?? 'failed']);
        }
    };

    expect(record('first').filter(([, verdict]) => verdict === 'failed')).toEqual([]);
    check(record('second'), { passed: 'second', skipped: 'first', failed: 'first' });
    rmSync(join(project.folder, '__recordings__'), { recursive: true });
    check(record('second'), { passed: 'second', skipped: 'second', failed: undefined });
  });
});
