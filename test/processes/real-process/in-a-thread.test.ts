// Test runners put a test file in a worker thread, which shares its descriptors with every other thread.
import { describe, expect, test } from 'vitest';
import { prelude, runScript } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

/** `body` runs in a worker thread and returns what is printed. `around` runs in the main thread. */
async function inThread(body, around = '') {
  const source = `${prelude}
    const { parentPort } = require('node:worker_threads');
    const forms = {
      execSync: (line) => String(cp.execSync(line)),
      exec: async (line) => (await require('node:util').promisify(cp.exec)(line)).stdout,
    };
    (async () => { ${body} })().then((result) => result && console.log(JSON.stringify(result)));`;
  const { code, stdout, stderr } = await runScript(
    `const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(source)}, { eval: true }); ${around}`,
    { cwd: scratch() },
  );
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

describe.for(['execSync', 'exec'])('%s in a worker thread', (form) => {
  test('closes no descriptor of another thread when it ends', async () => {
    const body = `const tool = replay.intercept('tool', 'recorded', { mode: 'record' });
      await forms.${form}('echo in | tool cat | cat');
      await new Promise((resolve) => parentPort.once('message', resolve).postMessage('ran'));
      tool.restore();`;
    // These files take the numbers that the pipes have just given up.
    const around = `const fs = require('node:fs');
      const isClosed = (file) => { try { fs.fstatSync(file); } catch { return true; } };
      worker.once('message', () => {
        const files = Array.from({ length: 64 }, () => fs.openSync(__filename));
        worker.once('exit', () => console.log(JSON.stringify(files.filter(isClosed)))).postMessage('opened');
      });`;
    expect(await inThread(body, around)).toEqual([]);
  });

  test('gives a recorded tool the pipes that a shell would', async () => {
    const lines = [
      'seq 200000 | tool cat | md5sum',
      'echo named | tool "sh:cat /dev/stdin >/dev/stdout" | cat',
      '{ { tool count:9000000; echo $? >&3; } | head -1 >/dev/null; } 3>&1',
      'seq 200000 | tool out:unread | cat',
    ];
    const [real, recording, replayed] = await inThread(`const results = [];
      for (const mode of [undefined, 'record', 'replay']) {
        const tool = mode && replay.intercept('tool', 'recorded', { mode });
        const outputs = [];
        for (const line of ${JSON.stringify(lines)}) outputs.push(await forms.${form}(line));
        tool?.restore();
        results.push(outputs);
      }
      return results;`);
    expect(real.slice(1)).toEqual(['named\n', '141\n', 'unread']);
    expect({ recording, replayed }).toEqual({ recording: real, replayed: real });
  });
});
