import { exec, execFile, execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { intercept } from 'cli-replay';
import { expect, test } from 'vitest';
import { describeError, describeResult, next, thrownBy, watch } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { scenario } from './scenario.js';

const failing = ['out:partial', 'err:broke', 'exit:2'];
const callback = (start) =>
  new Promise((resolve) => start((error, ...output) => resolve([describeError(error), ...output])));

scenario('bad options', () => {
  const bad = [
    { timeout: -1 },
    { cwd: 5 },
    { killSignal: 'SIGNOPE' },
    { uid: 'x' },
    { env: { A: 'a\0' } },
    { stdio: 'nope' },
    { stdio: 7 },
  ];
  const badStdio = [['pipe', 'nope'], ['pipe', {}], [new PassThrough()], ['pipe', 987]];
  return [
    ...[...bad, ...badStdio.map((stdio) => ({ stdio }))].map((options) =>
      describeError(thrownBy(() => spawn('tool', [], options))),
    ),
    ...[...bad, { input: 5 }, { maxBuffer: -1 }, { stdio: ['ipc'] }].map((options) =>
      describeError(thrownBy(() => spawnSync('tool', [], options))),
    ),
    describeError(thrownBy(() => spawn('tool', ['a\0']))),
    describeResult(spawnSync('tool', [], { stdio: ['pipe', 987] })),
  ];
});

scenario('a file stream that is not open yet', async (cwd) => {
  const stream = createWriteStream(join(cwd, 'log'));
  const { code } = thrownBy(() => spawn('tool', [], { stdio: ['pipe', stream] }));
  await next(stream.end(), 'close');
  return code;
});

scenario(
  'a missing cwd',
  async (folder) => {
    const cwd = join(folder, 'missing');
    const child = spawn('tool', ['out:a'], { cwd });
    return [
      child.pid,
      await watch(child),
      child.exitCode,
      await callback((done) => exec('tool out:a', { cwd }, done)),
      await callback((done) => exec('tool out:a | cat', { cwd }, done)).then(([{ code, message }]) => [code, message]),
      describeResult(spawnSync('tool', ['out:a'], { cwd })),
    ];
  },
  { expected: [undefined, { error: { code: 'ENOENT' } }, -2, {}, {}, {}] },
);

scenario(
  'a cwd that is a file, and one that is a URL',
  async (folder) => [
    describeError(thrownBy(() => spawn('tool', [], { cwd: join(folder, 'file') }))),
    describeResult(spawnSync('tool', [], { cwd: join(folder, 'file') })),
    await watch(spawn('tool', ['show:file'], { cwd: pathToFileURL(folder) })),
  ],
  { files: { file: 'content' } },
);

scenario('the errors of exec and execFile', async () => [
  await callback((done) => execFile('tool', failing, done)),
  await callback((done) => exec(`tool ${failing.join(' ')}`, done)),
  await promisify(execFile)('tool', failing).catch(describeError),
  await promisify(exec)(`tool ${failing.join(' ')}`).catch(describeError),
  await promisify(exec)('tool out:fine'),
  await callback((done) => execFile('tool', ['kill:9'], done)),
]);

scenario('the errors of the sync forms', () => [
  describeError(thrownBy(() => execFileSync('tool', failing, { stdio: 'pipe' }))),
  describeError(thrownBy(() => execSync(`tool ${failing.join(' ')}`, { stdio: 'pipe', encoding: 'utf8' }))),
  describeError(thrownBy(() => execFileSync('tool', ['kill:9']))),
  Object.keys(spawnSync('tool', failing)),
]);

test.for(['ENOENT', 'EACCES'])('spawnError %s is the real failure', async (spawnError) => {
  const name = spawnError === 'ENOENT' ? 'not-installed-tool' : join(scratch({ tool: '' }), 'tool');
  const observe = async () => {
    const child = spawn(name, ['a']);
    const viaShell = (shell, line) => describeResult(spawnSync(line, { shell, encoding: 'utf8' }));
    return [
      [child.pid, await watch(child), child.exitCode, child.kill()],
      await callback((done) => execFile(name, ['a'], done)),
      await callback((done) => exec(`${name} a`, done)),
      describeResult(spawnSync(name, ['a'])),
      describeError(thrownBy(() => execFileSync(name, ['a']))),
      [true, 'bash'].flatMap((shell) =>
        [`${name} a`, `${name} a 2>&1`, `${name} a || echo $?`].map((line) => viaShell(shell, line)),
      ),
    ];
  };
  const real = await observe();
  const tool = intercept(name).on(['a'], { spawnError });
  expect(await observe()).toStrictEqual(real);
  expect(tool.calls).toHaveLength(11);
});
