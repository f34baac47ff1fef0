const assert = require('node:assert/strict');
const { execFileSync, spawn, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { describe, test } = require('node:test');
const { intercept, restoreAll } = require('cli-replay');
const { next, scenario, scratch, script, summary, watch } = require('./support.cjs');

const program = { command: 'program' };
const start = (args, options) => spawn('program', [script, ...args], options);

describe('an .exe', () => {
  scenario(
    'output, status and stdin, async and sync',
    async () => {
      const child = start(['upper']);
      child.stdin.end('in');
      return [
        await watch(child),
        summary(spawnSync('PROGRAM.EXE', [script, 'fail'])),
        execFileSync('program', [script, 'large']).toString('base64'),
      ];
    },
    { ...program, expected: /IN.*"status":3/ },
  );
  scenario(
    'verbatim arguments',
    () => summary(spawnSync('program', [script, 'args "a b" c'], { windowsVerbatimArguments: true })),
    program,
  );
  scenario('a timeout', () => summary(spawnSync('program', [script, 'serve'], { timeout: 2500 })), {
    ...program,
    expected: /ETIMEDOUT/,
  });
  scenario(
    "a real child's stdout as stdin",
    async () => {
      const writer = spawn(process.execPath, ['-p', '"piped"']);
      return watch(start(['upper'], { stdio: [writer.stdout, 'pipe', 'pipe'] }));
    },
    { ...program, expected: /PIPED/ },
  );
  scenario(
    'a descriptor that is closed right after spawn',
    async (cwd) => {
      const file = path.join(cwd, 'out.txt');
      const descriptor = fs.openSync(file, 'w');
      const child = start(['args', 'kept'], { stdio: ['ignore', descriptor, 'ignore'] });
      fs.closeSync(descriptor);
      return [await next(child, 'close'), fs.readFileSync(file, 'utf8')];
    },
    { ...program, expected: /kept/ },
  );
});

describe('ending a process', () => {
  const ways = {
    'child.kill()': (child) => child.kill(),
    SIGHUP: (child) => child.kill('SIGHUP'),
    'process.kill(pid)': (child) => process.kill(child.pid),
  };
  for (const [name, end] of Object.entries(ways)) {
    const observe = async () => {
      const child = start(['serve']);
      await next(child.stdout, 'data');
      end(child);
      return next(child, 'close');
    };
    scenario(name, observe, program);
    test(`${name}, for an answer in code that ignores signals`, async (t) => {
      t.after(restoreAll);
      const real = await observe();
      intercept('program').on(() => true, { stdout: 'ready', delay: Number.POSITIVE_INFINITY, ignoreSignals: true });
      assert.deepEqual(await observe(), real);
    });
  }
});

test('a recorder waits for a reader that has the index open', async (t) => {
  t.after(restoreAll);
  const folder = scratch();
  const recorder = intercept('program', folder, { mode: 'record' });
  const hold = "require('fs').openSync(process.argv[1], 'r'); console.log('open'); setTimeout(() => {}, 2000)";
  await next(spawn(process.execPath, ['-e', hold, path.join(folder, 'response-directory.json')]).stdout, 'data');
  await watch(start(['args']));
  recorder.restore();
  assert.match(fs.readFileSync(path.join(folder, 'response-directory.json'), 'utf8'), /"args"/);
});

test('cli-replay record ends with the tool, while its stdin stays open and silent', async () => {
  const cli = path.join(path.dirname(require.resolve('cli-replay')), 'cli.cjs');
  const child = spawn(process.execPath, [cli, 'record', scratch(), '--', 'tool', 'args', 'a'], { timeout: 30_000 });
  assert.deepEqual(await watch(child), summary({ status: 0, signal: null, stdout: '["a"]\n', stderr: '' }));
});
