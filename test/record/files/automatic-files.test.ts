// biome-ignore-all lint/suspicious/noTemplateCurlyInString: shell syntax
import { execFileSync, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fs } from '../../../src/base/platform/builtins.js';
import { next, withTool } from '../../support/processes.js';
import { filesIn, scratch, writeFiles } from '../../support/scratch.js';

const sh = (script, cwd, words = [], input = undefined) =>
  execFileSync('tool', [`sh:${script}`, ...words], { cwd, input, encoding: 'utf8' });

function temporary() {
  const folder = mkdtempSync(join(tmpdir(), 'job-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Records `task` in one checkout and replays it in another. Returns what it gave and the files that each then has. */
async function inTwoCheckouts(files, task, options = { files: 'auto' }) {
  const projects = [1, 2].map(() => scratch({ 'package.json': {}, ...files }));
  // A checkout is older than the run, and its folders are not the run's own.
  const { lstatSync } = fs;
  const old = new Set(projects.flatMap((project) => Object.keys(files).map((name) => join(project, name, '..'))));
  const spy = vi.spyOn(fs, 'lstatSync').mockImplementation((path, ...rest) => {
    const stats = lstatSync(path, ...rest);
    return stats && old.has(path) ? Object.assign(stats, { birthtimeMs: 1 }) : stats;
  });
  onTestFinished(() => spy.mockRestore());
  const results = [];
  for (const [project, mode] of [
    [projects[0], 'record'],
    [projects[1], 'replay'],
  ]) {
    if (mode === 'replay') fs.renameSync(join(projects[0], '__recordings__'), join(project, '__recordings__'));
    const value = await withTool(join(project, '__recordings__'), { ...options, mode }, () => task(project));
    results.push({ value, files: filesIn(project).filter((name) => !/^(__recordings__|package.json)/.test(name)) });
  }
  return results;
}

test('a folder that the run made in the project is followed, and one that was there is not', async () => {
  const [real, replayed] = await inTwoCheckouts({ 'src/a': '' }, (project) => {
    const repo = join(project, 'scratch/repo');
    mkdirSync(repo, { recursive: true });
    sh('mkdir .git; echo ref >.git/HEAD', repo);
    sh('echo log >scratch/beside', project, ['scratch/named']);
    sh(': >unnamed', join(project, 'src'));
    return readFileSync(join(repo, '.git/HEAD'), 'utf8');
  });
  expect(real.files).toContain('src/unnamed');
  expect(replayed).toEqual({ value: 'ref\n', files: ['scratch/beside', 'scratch/repo/.git/HEAD', 'src/a'] });
});

test('a file in such a folder is replayed from any cwd', async () => {
  const [real, replayed] = await inTwoCheckouts({}, (project) => {
    writeFiles(project, { 'out/in': '' });
    sh('echo log >"${2%/*}/log"', temporary(), [join(project, 'out/in')]);
  });
  expect([replayed, replayed.files]).toEqual([real, ['out/in', 'out/log']]);
});

test("outputs that share an input's stem are followed, beside it and in the cwd", async () => {
  const [, replayed] = await inTwoCheckouts({ 'src/main.c': '', 'a.pdf': '' }, (project) => {
    sh('for name in src/main.o src/main main.d src/maintain.o src/other.o; do : >$name; done', project, ['src/main.c']);
    sh('for name in a.html as.html a_ind.html a-1_1.png about.html; do : >$name; done', project, ['a.pdf']);
  });
  expect(replayed.files).toEqual([
    'a-1_1.png',
    'a.html',
    'a.pdf',
    'a_ind.html',
    'as.html',
    'main.d',
    'src/main',
    'src/main.c',
    'src/main.o',
  ]);
});

test('what a server writes is kept, and what the code deletes between its requests is left to the code', async () => {
  const [real, replayed] = await inTwoCheckouts({}, async (project) => {
    const script =
      'sh:while read -r word path; do case $word in copy) cp "$path" "$path.out";; drop) rm "$path"; exit;; esac; echo ok; done';
    const child = spawn('tool', [script], { cwd: project });
    const ask = (line) => next(child.stdout, 'data', child.stdin.write(`${line}\n`));
    const seen = [];
    for (const text of ['one', 'two']) {
      const folder = temporary();
      writeFiles(folder, { in: text });
      await ask(`copy ${folder}/in`);
      seen.push(readFileSync(join(folder, 'in.out'), 'utf8'));
      await ask('ping');
      for (const name of ['in', 'in.out']) rmSync(join(folder, name));
    }
    const last = temporary();
    writeFiles(last, { mine: '', its: '' });
    await ask(`look ${last}/mine`);
    rmSync(join(last, 'mine'));
    await next(child, 'close', child.stdin.write(`drop ${last}/its\n`));
    return [seen, filesIn(last)];
  });
  expect(real.value).toEqual([['one', 'two'], []]);
  expect(replayed).toEqual(real);
});

test('paths on the stdin of a server are followed turn by turn, however they are chunked', async () => {
  const [real, replayed] = await inTwoCheckouts({ 'docs/old.txt': 'old' }, async (project) => {
    const script =
      'sh:while read -r word path; do if [ $word = rm ]; then rm "$path"; else echo $word >"$path"; fi; echo ok; done';
    const child = spawn('tool', [script], { cwd: project });
    const [first, second] = [temporary(), temporary()];
    const seen = [];
    for (const [word, path] of [
      ['one', `${first}/out.txt`],
      ['two', `${first}/out.txt`],
      ['three', `${second}/b`],
      ['four', 'docs/new.txt'],
      ['rm', 'docs/old.txt'],
    ]) {
      const reply = next(child.stdout, 'data');
      for (const piece of `${word} ${path}\n`.match(/.{1,7}/gs))
        await new Promise((resolve) => child.stdin.write(piece, resolve));
      await reply;
      seen.push(
        [first, second, join(project, 'docs')]
          .flatMap((folder) => filesIn(folder).map((name) => readFileSync(join(folder, name), 'utf8')))
          .join(''),
      );
    }
    await next(child, 'close', child.stdin.end());
    return seen;
  });
  expect(real.value).toEqual([
    'one\nold',
    'two\nold',
    'two\nthree\nold',
    'two\nthree\nfour\nold',
    'two\nthree\nfour\n',
  ]);
  expect(replayed).toEqual(real);
});

test('so is a path in the JSON that a filter reads, and nothing that it does not name', async () => {
  const [real, replayed] = await inTwoCheckouts({}, (project) => {
    const [named, other] = [temporary(), temporary()];
    vi.stubEnv('OTHER', other);
    sh('echo made >"$(cut -d\\" -f4)"; : >$OTHER/x', project, [], JSON.stringify({ out: `${named}/my file.txt` }));
    vi.unstubAllEnvs();
    return [filesIn(named), filesIn(other)];
  });
  expect([real.value, replayed.value]).toEqual([
    [['my file.txt'], ['x']],
    [['my file.txt'], []],
  ]);
});

test("files: { also } adds to what 'auto' finds", async () => {
  const task = (project) => {
    const cwd = temporary();
    sh(': >found', cwd);
    sh('mkdir dist; : >dist/a; : >named; : >elsewhere', project, ['named']);
    return filesIn(cwd);
  };
  const [, replayed] = await inTwoCheckouts({}, task, { files: { also: ['dist'] } });
  expect(replayed).toEqual({ value: ['found'], files: ['dist/a', 'named'] });
});
