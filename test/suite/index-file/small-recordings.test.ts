import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, rmSync, statSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bufferBody } from '../../../src/base/model/response.js';
import { findProblems } from '../../../src/entry/cli/check.js';
import { commit } from '../../../src/record/write/commit.js';
import { compressBlock, inflatedBody } from '../../../src/replay/directory/gzip-blocks.js';
import { runs } from '../../properties/arbitraries.js';
import { catchNotices, everythingIn, scan } from '../../support/credentials.js';
import { canRun, cliPath, recordTool } from '../../support/processes.js';
import { directory, filesIn, fingerprint, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const MEBIBYTE = 2 ** 20;
const contentOf = ({ index }) => index.replace(/json$/, 'content');
const nameFor = (content) => createHash('sha256').update(content).digest('hex').slice(0, 20);
const treeOf = (folder) =>
  filesIn(folder).map((name) => [name, statSync(join(folder, name)).mode, readFileSync(join(folder, name), 'latin1')]);

test('ten tests of git init, add and commit take at most 25 files and an index of 20 KB', async () => {
  const suite = project();
  const commitOne =
    (count) =>
    ({ temp }) => {
      const cwd = temp();
      const git = (...args) =>
        execFileSync('git', ['-c', 'user.name=A', '-c', 'user.email=a@a.test', ...args], { cwd, stdio: 'pipe' });
      git('init', '-b', 'main');
      writeFileSync(join(cwd, 'a.txt'), `text ${count}\n`);
      git('add', '.');
      git('commit', '-m', `change ${count}`);
      return treeOf(cwd);
    };
  const tests = Object.fromEntries(Array.from({ length: 10 }, (_, count) => [`commits ${count}`, commitOne(count)]));
  const real = await suite.record(tests, { commands: ['git'] });
  const recordings = join(suite.index, '..');
  expect(filesIn(recordings).length).toBeLessThanOrEqual(25);
  expect(statSync(suite.index).size).toBeLessThanOrEqual(20_000);
  expect(readFileSync(join(contentOf(suite), '.gitattributes'), 'utf8')).toBe('* -text\n* linguist-generated\n');
  expect(await suite.strict(tests, { commands: ['git'] })).toEqual({ errors: {}, notices: '', values: real.values });
  expect([findProblems(suite.index).problems, await scan(everythingIn(recordings))]).toEqual([[], []]);
});

describe('a pack', () => {
  const tests = {
    a({ sh, temp }) {
      const cwd = temp();
      sh(
        'for n in $(seq 9); do echo "$PWD $n" >$n; done; seq 9000 >large; printf "\\0\\377" >binary; : >empty; ln -s 1 link',
        { cwd },
      );
      return filesIn(cwd).map((name) => readFileSync(join(cwd, name), 'latin1').replace(cwd, 'cwd'));
    },
  };
  async function recorded() {
    const suite = project();
    const { values } = await suite.record(tests);
    return { ...suite, values, pack: join(contentOf(suite), suite.read().tests.a[0].files.file) };
  }

  test('replays its changes, keeps its large files, and is not written again', async () => {
    const suite = await recorded();
    expect(suite.read().tests.a[0].files).toMatchObject({ changes: 13, large: [{ file: expect.any(String) }] });
    const before = fingerprint(contentOf(suite));
    await suite.record(tests);
    expect(fingerprint(contentOf(suite))).toEqual(before);
    expect(await suite.strict(tests)).toEqual({ errors: {}, notices: '', values: suite.values });
  });

  /** Under the name that fits its new content, as somebody who crafts a recording would store it. */
  const crafted = (edit) => (pack, index) => {
    const text = edit(readFileSync(pack, 'utf8'));
    writeFileSync(join(dirname(pack), nameFor(text)), text);
    writeFileSync(index, readFileSync(index, 'utf8').replace(basename(pack), nameFor(text)));
  };
  const firstLine = (change) => crafted((text) => text.replace(/.*/, JSON.stringify(change)));
  test.for([
    ['is gone', (pack) => rmSync(pack), /does not exist/],
    ['is cut off', (pack) => truncateSync(pack, 100), /is damaged/],
    ['ends in a line', crafted((text) => text.slice(0, 20)), /line 1: not a change in JSON/],
    ['has too few lines', crafted((text) => text.replace(/\n.*/s, '\n')), /has 1 of the 13 changes/],
    ['climbs out of the cwd', firstLine({ path: '../escaped', text: 'a' }), /line 1: "path" .* leads outside/],
    ['links out of the cwd', firstLine({ path: 'a', type: 'link', target: '/etc' }), /leads outside/],
    [
      'reads from outside its folder',
      firstLine({ path: 'a', content: { file: '../../package.json' } }),
      /leads outside/,
    ],
    ['is a symlink', (pack) => [rmSync(pack), symlinkSync('../../package.json', pack)], /symlink that leads outside/],
  ])('that %s fails its test clearly, and recording mends it', async ([, damage, message]) => {
    const suite = await recorded();
    damage(suite.pack, suite.index);
    expect((await suite.run(tests)).errors.a).toMatch(message);
    expect(findProblems(suite.index).problems.join()).toMatch(message);
    expect((await suite.record(tests)).errors).toEqual({});
    expect((await suite.run(tests)).values).toEqual(suite.values);
  });
});

test.for([
  ['is cut to 100 bytes', 2000, (file) => truncateSync(file, 100)],
  ['is emptied', 2000, (file) => truncateSync(file, 0)],
  ['gains a final newline', 2000, (file) => appendFileSync(file, '\n')],
  ['has one other byte', 2000, (file) => writeFileSync(file, readFileSync(file).fill('x', 7, 8))],
  ['is large, and has one other byte', 80_000, (file) => writeFileSync(file, readFileSync(file).fill('x', 7, 8))],
])('content that %s fails replay and check, and recording mends it', async ([, lines, damage]) => {
  const suite = project();
  const tests = { a: ({ sh }) => sh(`seq ${lines}`) };
  const { values } = await suite.record(tests);
  expect((await suite.run(tests)).values).toEqual(values);
  const { file } = suite.read().tests.a[0].stdout;
  damage(join(contentOf(suite), file));
  expect((await suite.run(tests)).errors.a).toContain(`${file} is damaged`);
  expect(findProblems(suite.index).problems.join()).toContain(`${file} is damaged`);
  await suite.record(tests);
  expect([(await suite.run(tests)).values, findProblems(suite.index).problems]).toEqual([values, []]);
});

describe('large content', () => {
  const tests = {
    a: ({ sh }) =>
      createHash('md5')
        .update(sh('yes some output | head -c 2500000', { maxBuffer: 3e6 }))
        .digest('hex'),
  };

  test('is compressed, for any gunzip to read, with the same bytes each time', async () => {
    const [suite, again] = [project(), project()];
    const { values } = await suite.record(tests);
    await again.record(tests);
    const [one, other] = [suite, again].map((each) =>
      readFileSync(join(contentOf(each), each.read().tests.a[0].stdout.file)),
    );
    expect([one.equals(other), one.length < 20_000, gunzipSync(one).length]).toEqual([true, true, 2_500_000]);
    const before = fingerprint(contentOf(suite)).filter(([name]) => name.endsWith('.gz'));
    await suite.record(tests);
    expect(fingerprint(contentOf(suite)).filter(([name]) => name.endsWith('.gz'))).toEqual(before);
    expect((await suite.run(tests)).values).toEqual(values);

    const file = join(contentOf(suite), suite.read().tests.a[0].stdout.file);
    writeFileSync(file, Buffer.from(one).fill(7, 3000, 3100));
    expect((await suite.run(tests)).errors.a).toMatch(/\.gz is damaged/);
    expect(findProblems(suite.index).problems.join()).toMatch(/\.gz is damaged/);
    await suite.record(tests);
    expect(readFileSync(file).equals(one)).toBe(true);
    writeFileSync(file, gzipSync('edited'));
    expect((await suite.run(tests)).errors.a).toMatch(/\.gz is damaged/);
  });

  test('can be read from any place to any other', () => {
    const whole = Buffer.alloc(2.5 * MEBIBYTE, 'a period of 19 long');
    const blocks = [0, 1, 2].map((count) => compressBlock(whole.subarray(count * MEBIBYTE, (count + 1) * MEBIBYTE)));
    const body = inflatedBody(bufferBody(Buffer.concat(blocks)), 'a.gz');
    const place = fc.oneof(fc.nat(whole.length), fc.constantFrom(0, MEBIBYTE, 2 * MEBIBYTE, whole.length));
    fc.assert(
      fc.property(place, place, (...ends) => {
        const [start, end] = ends.sort((left, right) => left - right);
        return body.read(start, end).equals(whole.subarray(start, end));
      }),
      runs(40),
    );
  });

  test.runIf(canRun('ulimit -d 600000'))('that is damaged or oversized gets a clear error under a memory cap', () => {
    const block = compressBlock(Buffer.alloc(MEBIBYTE, '\n'));
    const many = (count, bytes) => Buffer.concat(Array(count).fill(bytes));
    const cases = [
      ['stdout', many(9000, block), /decompresses to more than the limit of 8192 MiB/],
      ['stdout', many(2000, gzipSync(Buffer.alloc(MEBIBYTE))), /decompresses to more than the limit of 64 MiB/],
      ['stdout', compressBlock(Buffer.alloc(8 * MEBIBYTE)), /is damaged/],
      ['stdout', many(2, block).subarray(0, -5), /is damaged/],
      ['stdout', Buffer.alloc(0), /is damaged/],
      ['files', many(70, block), /exceeds the limit of 64 MiB/],
      ['files', many(8, compressBlock(Buffer.alloc(MEBIBYTE, '[{},'))), /line 1: not a change/],
      [
        'files',
        many(4, compressBlock(Buffer.alloc(MEBIBYTE, '{"path":"abcd"}\n'))),
        /exceeds the limit of 200000 changes/,
      ],
      ['timeline', block, /a timeline cannot be compressed/],
    ];
    const nameOf = (at) =>
      `${cases[at][0] === 'stdout' ? String(at).repeat(20) : nameFor(gunzipSync(cases[at][1]))}.gz`;
    const calls = cases.map(([key], at) => [
      at,
      [{ command: 'tool', args: [], exit_status: 0, [key]: { file: nameOf(at) } }],
    ]);
    const folder = scratch({
      'a.json': { meta: {}, tests: Object.fromEntries(calls) },
      ...Object.fromEntries(cases.map(([, bytes], at) => [`a.content/${nameOf(at)}`, bytes])),
    });
    // Buffers are outside the heap, and the limit on data is what caps them.
    const capped = ['-c', 'ulimit -d 600000; exec "$@"', 'sh', process.execPath, '--max-old-space-size=128'];
    const { status, stdout, stderr } = spawnSync('sh', [...capped, cliPath, 'check', join(folder, 'a.json')], {
      encoding: 'utf8',
    });
    expect([status, stderr]).toEqual([1, '']);
    for (const [at, [, , message]] of cases.entries())
      expect(stdout.split('\n').find((line) => line.includes(nameOf(at)))).toMatch(message);
  });
});

test('a file that GitHub would refuse is reported', () => {
  const stage = 'responses/.pending/a';
  const answer = { exit_status: 0, name: '.pending/a', timeline: 'large' };
  const folder = directory(
    {},
    {
      files: {
        [`${stage}/large`]: '',
        [`${stage}/change.json`]: JSON.stringify({ index: 'response-directory.json', args: ['a'], answer }),
      },
    },
  );
  truncateSync(join(folder, stage, 'large'), 101 * MEBIBYTE);
  const notices = catchNotices();
  commit(join(folder, 'response-directory.json'), folder);
  expect(notices()).toMatch(/responses.a.large has 101 MiB, and GitHub refuses a file over 100 MiB/);
});

test('recordings in a folder that git ignores are reported, and no others', async () => {
  const [ignored, kept] = [project({ '.gitignore': '__recordings__/\ndist/' }), project({ '.gitignore': 'dist/' })];
  for (const { folder } of [ignored, kept]) execFileSync('git', ['init', '-q'], { cwd: folder });
  const tests = { a: () => execFileSync('git', ['--version']) };
  expect((await ignored.record(tests, { commands: ['git'] })).notices).toMatch(
    /git ignores .*a\.test-js\.json, so other checkouts/,
  );
  expect((await kept.record(tests, { commands: ['git'] })).notices).not.toContain('ignores');
  const notices = catchNotices();
  await recordTool(join(kept.folder, 'dist/tool'), () => spawnSync('tool'));
  expect(notices()).toMatch(/git ignores .*dist.tool.response-directory\.json/);
});
