import { execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { describeError, describeResult, holdPauses, md5, next, sleep, thrownBy, watch } from '../support/processes.js';
import { scenario } from './scenario.js';

const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const large = Buffer.alloc(5 * 1024 * 1024 + 17, everyByte.subarray(0, 251));
const files = { binary: everyByte, large, text: 'é€😀'.repeat(30_000) };
const viaExecFile = (args, options) =>
  new Promise((resolve) =>
    execFile('tool', args, options, (error, ...output) => resolve([describeError(error), ...output])),
  );

scenario('binary', (cwd) => watch(spawn('tool', ['show:binary'], { cwd }), 'hex'), {
  files,
  expected: { stdout: everyByte.toString('hex') },
});

scenario('empty output gives no data event', async () => {
  const child = spawn('tool', []);
  let events = 0;
  child.stdout.on('data', () => events++);
  return [await watch(child), events, describeResult(spawnSync('tool'))];
});

scenario(
  'megabytes come in pipe-sized chunks',
  async (cwd) => {
    const child = spawn('tool', ['show:large'], { cwd });
    const chunks = [];
    child.stdout.on('data', (chunk) => chunks.push(chunk));
    await next(child, 'close');
    return { hash: md5(Buffer.concat(chunks)), fit: chunks.every(({ length }) => length <= 65_536) };
  },
  { files, expected: { hash: md5(large), fit: true } },
);

scenario(
  'an unread pipe holds the process',
  async (cwd) => {
    const child = spawn('tool', ['show:large'], { cwd });
    await sleep(300);
    const held = [child.exitCode, child.stdout.readableLength <= 256 * 1024];
    const { stdout, code } = await watch(child, 'latin1');
    return { held, size: stdout.length, code };
  },
  { files, expected: { held: [null, true], size: large.length } },
);

scenario(
  'a slow reader',
  async (cwd) => {
    const child = spawn('tool', ['show:large'], { cwd });
    const closed = next(child, 'close');
    const chunks = [];
    const write = (chunk, _encoding, done) => setTimeout(done, 1, null, chunks.push(chunk));
    await pipeline(child.stdout, new Writable({ highWaterMark: 1, write }));
    return [md5(Buffer.concat(chunks)), await closed];
  },
  { files },
);

scenario(
  'a reader that leaves breaks the pipe',
  async (cwd) => {
    const { env, release } = holdPauses();
    const child = spawn('tool', ['sleep:0.1', 'out:late'], { cwd, env });
    child.stdout.destroy().on('close', release);
    return watch(child);
  },
  { record: [['sleep:0.1', 'out:late']], options: { timing: 1 }, expected: { stdout: '' } },
);

scenario('a changed chunk does not reach the next call', async () => {
  const first = spawn('tool', ['out:abc']);
  first.stdout.on('data', (chunk) => chunk.fill(0));
  await next(first, 'close');
  spawnSync('tool', ['out:abc']).stdout.fill(0);
  return watch(spawn('tool', ['out:abc']));
});

scenario(
  'characters that straddle chunks',
  async (cwd) => {
    const [, stdout] = await viaExecFile(['show:text'], { cwd });
    return stdout === files.text;
  },
  { files, expected: true },
);

for (const encoding of ['utf8', 'utf16le', 'latin1', 'ascii', 'hex', 'base64', 'base64url', 'buffer', null]) {
  scenario(
    `encoding ${encoding}`,
    async (cwd) => [
      await viaExecFile(['err:é', 'show:binary'], { cwd, encoding }),
      describeResult(spawnSync('tool', ['err:é', 'show:binary'], { cwd, encoding })),
      execFileSync('tool', ['show:binary'], { cwd, encoding }),
    ],
    { files },
  );
}

for (const stream of ['out', 'err']) {
  const args = [`${stream}:0123456789`, 'drain', 'sleep:0.3'];
  scenario(
    `maxBuffer on std${stream}`,
    async () => {
      const options = { maxBuffer: 4, env: holdPauses().env };
      return [
        await viaExecFile(args, options),
        describeResult(spawnSync('tool', args, options)),
        describeError(thrownBy(() => execFileSync('tool', args, { ...options, stdio: 'pipe' }))),
      ];
    },
    { record: [args], options: { timing: 1 } },
  );
}

scenario('maxBuffer exactly met', async () => [
  await viaExecFile(['out:1234'], { maxBuffer: 4 }),
  describeResult(spawnSync('tool', ['out:1234'], { maxBuffer: 4 })),
]);

scenario(
  'the default maxBuffer',
  async (cwd) => {
    const [error, stdout] = await viaExecFile(['show:large'], { cwd, encoding: 'buffer' });
    const sync = spawnSync('tool', ['show:large'], { cwd });
    return [error, md5(stdout), sync.error.code, sync.stdout.length > 1024 * 1024, sync.stdout.length < large.length];
  },
  { files, record: [['show:large']] },
);

scenario(
  'maxBuffer Infinity',
  (cwd) => md5(execFileSync('tool', ['show:large'], { cwd, maxBuffer: Number.POSITIVE_INFINITY })),
  { files },
);
