import { exec, execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { closeSync, createReadStream, openSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describeResult, holdPauses, md5, next, sleep, watch } from '../support/processes.js';
import { scenario } from './scenario.js';

const big = Buffer.alloc(3 * 1024 * 1024, 'input ');

const withInput = (args, give) => {
  const child = spawn('tool', args);
  const seen = watch(child);
  give(child.stdin);
  return seen;
};

scenario('input chooses the answer', async () => [
  await withInput(['cat'], (stdin) => stdin.end('one')),
  await withInput(['cat'], (stdin) => stdin.end('two')),
  await withInput(['cat'], (stdin) => stdin.end()),
]);

scenario(
  'input that comes a moment later, where another test gave none',
  () => withInput(['size'], (stdin) => setImmediate(() => stdin.end('x'))),
  { record: [['size']], expected: { stdout: '1\n' } },
);

scenario(
  'several writes, in several encodings, over time',
  () =>
    withInput(['size'], async (stdin) => {
      stdin.write('é');
      await sleep(40);
      stdin.cork();
      stdin.write('e9', 'hex');
      stdin.write(new Uint8Array([1, 2]));
      stdin.uncork();
      stdin.end('é', 'latin1');
    }),
  { expected: { stdout: '6\n' } },
);

scenario(
  'a buffer that is reused after its write',
  () =>
    withInput(['cat'], (stdin) => {
      const buffer = Buffer.from('abc');
      stdin.write(buffer, () => stdin.end(buffer.fill('x')));
    }),
  { expected: { stdout: 'abcxxx' } },
);

scenario(
  'a slow pipe',
  () =>
    withInput(['size'], (stdin) =>
      Readable.from(
        (async function* () {
          await sleep(80);
          yield 'late';
        })(),
      ).pipe(stdin),
    ),
  { expected: { stdout: '4\n' } },
);

scenario(
  'a large file, piped',
  async (cwd) => {
    const { stdout } = await withInput(['cat'], (stdin) => createReadStream(join(cwd, 'big')).pipe(stdin));
    return md5(stdout);
  },
  { files: { big }, expected: md5(big) },
);

scenario('a large write pushes back, then drains', async () => {
  const { env, release } = holdPauses();
  const child = spawn('tool', ['sleep:0.2', 'size'], { env });
  const accepted = child.stdin.write(big);
  release();
  await next(child.stdin, 'drain');
  child.stdin.end();
  return [accepted, await watch(child), child.stdin.bytesWritten];
});

scenario('`input` in every type', () =>
  [
    'text',
    Buffer.from('buffer'),
    new Uint16Array([0x6261]),
    new DataView(new Uint8Array([0, 99, 100]).buffer, 1),
    '',
  ].map((input) => describeResult(spawnSync('tool', ['cat'], { input }))),
);

scenario('`input` through a shell, and large', () => [
  execSync('tool cat', { input: 'abc' }),
  execFileSync('tool', ['size'], { input: big }),
]);

scenario(
  'a descriptor in a sync call',
  (cwd) => {
    const file = openSync(join(cwd, 'in'), 'r');
    const results = [1, 2].map(() => describeResult(spawnSync('tool', ['cat'], { stdio: [file, 'pipe', 'pipe'] })));
    closeSync(file);
    return results;
  },
  { files: { in: 'read once' } },
);

scenario(
  'exec leaves stdin open for the caller',
  () => new Promise((resolve) => exec('tool cat', (_error, stdout) => resolve(stdout)).stdin.end('via exec')),
  { expected: 'via exec' },
);

scenario('a command that runs until stdin closes', async () => {
  const child = spawn('tool', ['out:ready', 'cat', 'out:bye']);
  const seen = watch(child);
  await next(child.stdout, 'data');
  await sleep(60);
  const stillRunning = child.exitCode === null;
  child.stdin.end();
  return [stillRunning, await seen];
});

const session = ['out:Name? ', 'ask', 'out:Sure? ', 'ask'];

/** Replies only once it has seen each prompt, and never closes stdin. */
async function converse(replies, write = (stdin, reply) => stdin.write(reply)) {
  const child = spawn('tool', session);
  const seen = watch(child);
  const transcript = [];
  let text = '';
  child.stdout.on('data', (chunk) => (text += chunk));
  for (const [turn, reply] of replies.entries()) {
    while (text.split('? ').length < turn + 2) await next(child.stdout, 'data');
    await sleep(20);
    transcript.push(text);
    await write(child.stdin, reply);
  }
  return [transcript, await seen];
}

scenario('each output waits for the reply before it', () => converse(['ann\n', 'yes\n']), {
  expected: [['Name? ', 'Name? got ann\nSure? '], { stdout: 'Name? got ann\nSure? got yes\n' }],
});

scenario('different replies choose between sessions', async () => [
  await converse(['ann\n', 'yes\n']),
  await converse(['bob\n', 'yes\n']),
  await converse(['ann\n', 'no\n']),
  execFileSync('tool', session, { input: 'eve\nmaybe\n', encoding: 'utf8' }),
]);

scenario('replies in single bytes', () =>
  converse(['ann\n', 'yes\n'], async (stdin, reply) => {
    for (const character of reply) await sleep(2).then(() => stdin.write(character));
  }),
);
