import { spawn, spawnSync } from 'node:child_process';
import { closeSync, createReadStream, createWriteStream, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeResult, md5, next, runScript, sleep, watch } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { scenario } from './scenario.js';

const read = (cwd, name = 'log') => readFileSync(join(cwd, name), 'utf8');
const talk = ['out:one\\n', 'drain', 'err:two\\n', 'drain', 'out:three\\n'];
const shape = (child) => child.stdio.map((stream) => stream !== null);

for (const stdio of [
  'pipe',
  'overlapped',
  'ignore',
  ['ignore', 'pipe', 'ignore'],
  [null, undefined, -1],
  ['pipe'],
  ['pipe', 'pipe', 'pipe', null],
]) {
  scenario(`stdio ${JSON.stringify(stdio)}`, async () => {
    const fresh = () => (Array.isArray(stdio) ? [...stdio] : stdio);
    const child = spawn('tool', ['out:a', 'err:b'], { stdio: fresh() });
    // Node 20 itself crashes on 'overlapped' in a sync call.
    const sync = stdio !== 'overlapped' && describeResult(spawnSync('tool', ['out:a', 'err:b'], { stdio: fresh() }));
    return [shape(child), await watch(child), sync];
  });
}

test.for(["'inherit'", '[0, 1, 2]', "['ignore', process.stdout, process.stderr]", "['ignore', 2, 1]"])(
  'stdio %s',
  async (stdio) => {
    const folder = JSON.stringify(scratch());
    const body = `
    cp.spawnSync('tool', ['out:a', 'err:b'], { stdio: ${stdio} });
    cp.spawn('tool', ['out:c', 'err:d'], { stdio: ${stdio} }).on('close', (code) => console.log(code));`;
    const real = await runScript(body);
    expect([real.stdout, real.stderr].sort()).toEqual(stdio.includes('2, 1') ? ['ac', 'bd0\n'] : ['ac0\n', 'bd']);
    expect(await runScript(`replay.intercept('tool', ${folder}, { mode: 'record' });${body}`)).toEqual(real);
    expect(await runScript(`replay.intercept('tool', ${folder}); process.env.PATH = '';${body}`)).toEqual(real);
  },
);

scenario(
  'a descriptor shares its position with the caller',
  async (cwd) => {
    const file = openSync(join(cwd, 'log'), 'w');
    writeSync(file, 'head\n');
    await watch(spawn('tool', talk, { stdio: ['ignore', file, file] }));
    spawnSync('tool', talk, { stdio: ['ignore', file, file] });
    writeSync(file, 'foot\n');
    closeSync(file);
    return read(cwd);
  },
  { expected: 'head\none\ntwo\nthree\none\ntwo\nthree\nfoot\n' },
);

for (const flags of ['w', 'a', 'r+']) {
  scenario(
    `a descriptor opened with ${flags}, closed right after the call, its number used again`,
    async (cwd) => {
      const file = openSync(join(cwd, 'log'), flags);
      writeSync(file, '>');
      const child = spawn('tool', talk, { stdio: ['ignore', file, file] });
      closeSync(file);
      const other = openSync(join(cwd, 'other'), 'w');
      await watch(child);
      closeSync(other);
      return [read(cwd), read(cwd, 'other')];
    },
    { files: { log: 'what was there before, which is longer' } },
  );
}

scenario(
  'stdin from a descriptor, closed right after the call',
  async (cwd) => {
    const file = openSync(join(cwd, 'in'), 'r');
    const child = spawn('tool', ['cat'], { stdio: [file, 'pipe', 'pipe'] });
    closeSync(file);
    return watch(child);
  },
  { files: { in: 'from a file' }, expected: { stdout: 'from a file' } },
);

scenario(
  'file streams',
  async (cwd) => {
    const [input, output] = [createReadStream(join(cwd, 'in')), createWriteStream(join(cwd, 'log'))];
    await Promise.all([next(input, 'open'), next(output, 'open')]);
    const child = spawn('tool', ['cat'], { stdio: [input, output, 'pipe'] });
    const seen = [shape(child), await watch(child), read(cwd)];
    input.destroy();
    output.destroy();
    return seen;
  },
  { files: { in: 'streamed' } },
);

scenario('extra pipes', async () => {
  const child = spawn('tool', ['out:a'], { stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'ignore', 'pipe'] });
  const extra = [child.stdio[3].readable, child.stdio[3].writable];
  const ended = next(child.stdio[3].resume(), 'end');
  const sync = spawnSync('tool', ['out:a'], { stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'ignore'] });
  return [shape(child), extra, await watch(child), await ended, describeResult(sync)];
});

const pairs = {
  'synthetic to real': ['tool', 'cat'],
  'real to synthetic': ['seq', 'tool'],
  'synthetic to synthetic': ['tool', 'tool'],
};
for (const [name, [producer, consumer]] of Object.entries(pairs)) {
  const produce = (options) => spawn(producer, [producer === 'tool' ? 'count:100000' : '100000'], options);
  const consume = (options) => spawn(consumer, consumer === 'tool' ? ['cat'] : [], options);

  scenario(`${name}: the producer's stdout as stdin`, async () => {
    const first = produce();
    const exited = next(first, 'exit');
    const second = consume({ stdio: [first.stdout, 'pipe', 'pipe'] });
    const { stdout, ...rest } = await watch(second);
    await exited;
    await sleep(10);
    const stillOpen = !first.stdout.destroyed;
    first.stdout.destroy();
    return [shape(second), second.stdin, md5(stdout), rest, first.stdout.readableLength, stillOpen];
  });

  scenario(`${name}: the producer's stdout as stdin, destroyed right after the call`, async () => {
    const first = produce();
    const closed = next(first, 'close');
    const second = consume({ stdio: [first.stdout, 'pipe', 'pipe'] });
    first.stdout.destroy();
    return [md5((await watch(second)).stdout), await closed];
  });

  for (const close of ['destroy', 'end']) {
    scenario(`${name}: the consumer's stdin as stdout, then ${close}`, async () => {
      const second = consume();
      const first = produce({ stdio: ['ignore', second.stdin, 'pipe'] });
      if (close === 'destroy') second.stdin.destroy();
      else first.on('close', () => second.stdin.end());
      const [produced, consumed] = await Promise.all([watch(first), watch(second)]);
      return [shape(first), produced, md5(consumed.stdout), consumed.code];
    });
  }

  scenario(`${name}: pipe()`, async () => {
    const [first, second] = [produce(), consume()];
    first.stdout.pipe(second.stdin);
    return md5((await watch(second)).stdout);
  });
}
