import { describe, expect, test } from 'vitest';
import { PERMISSION, runScript, SYNC_TIMEOUT, withoutFolderNotice } from '../../support/processes.js';
import { md5sumFixture } from '../../support/scratch.js';

test.for([
  ['a method is gone', 'delete cp.ChildProcess.prototype.spawn'],
  ['a method is frozen', "Object.freeze(process.binding('spawn_sync'))"],
  ['the binding is no longer the one in use', 'process.binding = () => ({ spawn() {} })'],
  ['the class is no longer the one in use', 'cp.ChildProcess = class { spawn() {} }'],
])('intercept says at once when %s', async ([, change]) => {
  const { stdout } = await runScript(`${change};
    const before = cp.ChildProcess.prototype.spawn;
    try { replay.intercept('tool'); } catch (error) { console.log(error.code, before === cp.ChildProcess.prototype.spawn, error.message); }`);
  expect(stdout).toMatch(/^ERR_CLI_REPLAY_UNSUPPORTED true .*would run for real/);
});

test.for([
  ['the binding', "process.binding = () => { throw new Error('No such module'); }"],
  ['process.binding', 'delete process.binding'],
])('the sync functions are replaced, with one notice, when %s is gone', async ([, change]) => {
  const { stdout, stderr } = await runScript(`${change};
    for (const answer of ['a', 'b']) {
      const tool = replay.intercept('tool').on([], { stdout: answer });
      console.log([cp.spawnSync('tool').stdout, cp.execFileSync('tool'), cp.execSync('tool | cat')].join(''));
      tool.restore();
    }`);
  expect([stdout, stderr]).toEqual(['aaa\nbbb\n', expect.stringMatching(/^cli-replay: .*was copied before.*\n$/)]);
});

test('--pending-deprecation gives no warning', async () => {
  const source = "replay.intercept('tool').on([], { stdout: 'ok' }); console.log(String(cp.execSync('tool')));";
  expect(await runScript(source, { flags: ['--pending-deprecation', '--throw-deprecation'] })).toMatchObject({
    stdout: 'ok\n',
    stderr: '',
  });
});

describe('under --permission', () => {
  const flags = [PERMISSION, '--allow-fs-read=*', '--no-warnings'];

  test('all six functions replay without the right to start a process', async () => {
    const source = `const original = cp.execSync;
      const md5sum = replay.intercept('md5sum', ${JSON.stringify(md5sumFixture)}), { promisify } = require('node:util');
      const args = ['--check', 'file-list.txt'], line = 'md5sum --check file-list.txt';
      (async () => {
        const { execFileSync } = await import('node:child_process');
        const outputs = [cp.spawnSync('md5sum', args).stdout, cp.execSync(line), execFileSync('md5sum', args),
          await cp.spawn('md5sum', args).stdout.toArray(), (await promisify(cp.exec)(line)).stdout, (await promisify(cp.execFile)('md5sum', args)).stdout];
        md5sum.restore();
        console.log(JSON.stringify([...outputs.map(String), cp.execSync === original]));
      })();`;
    const { stdout, stderr } = await runScript(source, { flags });
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toEqual([...Array(6).fill('big-file.bin: OK\nnotes.txt: OK\n'), true]);
  });

  test('the sync forms give the results and errors of a real process', async () => {
    const calls = `const describe = ({ pid, error, ...rest }, message) => ({ ...rest, message, error: error && [error.message, error.code, error.errno, error.spawnargs] });
      const seen = [];
      for (const [args, options] of [
        [['out:a', 'err:b', 'exit:3'], { encoding: 'utf8' }], [['out:a'], { stdio: 'ignore' }], [['out:a'], { cwd: '/dev/null/x' }],
        [['out:a'], { timeout: -1 }], [['out:a'], { maxBuffer: -1 }], [['out:a'], { input: 5 }], [['out:a'], { stdio: 'bad' }],
        [['out:a'], { killSignal: 'BAD' }], [['out:a'], { stdio: ['pipe', 'pipe', 'pipe', 'ipc'] }],
        [['out:a', 'sleep:20'], { timeout: ${SYNC_TIMEOUT}, encoding: 'hex' }],
      ]) {
        for (const call of [() => cp.spawnSync('tool', args, options), () => cp.execFileSync('tool', args, options), () => cp.execSync('tool ' + args.join(' '), options)]) {
          try { const result = call(); seen.push(result?.output === undefined ? result : describe(result)); } catch (error) { seen.push(describe(error, error.message)); }
        }
      }
      console.log(JSON.stringify(seen));`;
    const answers = `replay.intercept('tool').on(['out:a'], { stdout: 'a' }).on([/./, /./], { stdout: 'a', delay: 20000 }).on(() => true, { stdout: 'a', stderr: 'b', exitCode: 3 });`;
    const [real, replayed] = await Promise.all([runScript(calls), runScript(answers + calls, { flags })]);
    expect([JSON.parse(replayed.stdout), withoutFolderNotice(replayed.stderr)]).toEqual([
      JSON.parse(real.stdout),
      real.stderr,
    ]);
  });
});
