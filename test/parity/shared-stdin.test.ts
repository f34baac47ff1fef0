// A command that reads a stdin which others share consumes it, and one that does not leaves it.
import { execSync, spawn, spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { hasProc, recordTool, watch } from '../support/processes.js';
import { filesIn, scratch } from '../support/scratch.js';
import { scenario } from './scenario.js';

const text = { encoding: 'utf8' };
const UPPER = "tool 'sh:tr a-z A-Z'";
/** Runs until input has been offered to it, and reads none. */
const SLOW = 'tool peek';

/** As a line, async and sync, and as a script under onPath. */
function lineAndScript(line, expected) {
  const files = { list: 'a\nb\nc\n', script: line };
  const observe = (args) => async (cwd) => {
    const { stdout, stderr } = await watch(spawn('sh', args, { cwd, stdio: ['ignore', 'pipe', 'pipe'] }));
    const sync = line.includes(SLOW) ? stdout : spawnSync('sh', args, { cwd, ...text }).stdout;
    return [stdout, sync, stderr];
  };
  scenario(`line: ${line}`, observe(['-c', line]), { files, expected: [expected, expected, ''] });
  scenario(`script: ${line}`, observe(['script']), {
    files,
    expected: [expected, expected, ''],
    options: { onPath: true },
  });
}

lineAndScript(`printf 'a\\nb\\nc\\n' | while read x; do ${UPPER}; done`, 'B\nC\n');
lineAndScript(`while read x; do ${UPPER}; done <list`, 'B\nC\n');
lineAndScript('yes | while read x; do tool out:$x; break; done', 'y');
lineAndScript('cat list | { tool out:first; cat; }', 'firsta\nb\nc\n');

describe.runIf(hasProc)('what a tool leaves goes back to the others', () => {
  lineAndScript(`seq 30000 | { ${SLOW} out:slow; cksum; }`, `slow${execSync('seq 30000 | cksum')}`);
  lineAndScript(`{ read x; tool sleep:0.05 out:$x; cat; } <list`, 'ab\nc\n');
  lineAndScript('while read x; do tool ask; cat; done <list', 'got b\nc\n');
  lineAndScript('cat list | { tool ask; cat; }', 'got a\nb\nc\n');

  scenario(
    'a file that the caller lends keeps its position until a tool reads it',
    (cwd) => {
      const file = openSync(join(cwd, 'list'), 'r');
      const outputs = ['out:none', 'cat', 'size'].map(
        (step) => spawnSync('tool', [step], { stdio: [file], ...text }).stdout,
      );
      const rest = readFileSync(file, 'utf8');
      closeSync(file);
      return [...outputs, rest];
    },
    { files: { list: 'a\nb\n' }, expected: ['none', 'a\nb\n', '0\n', ''] },
  );
});

scenario(
  'in a list that runs without a shell',
  () => execSync('tool out:none; tool ask; tool cat; tool size', { shell: 'bash', input: 'a\nb\nc\n', ...text }),
  { expected: 'nonegot a\nb\nc\n0\n' },
);

scenario(
  'the same arguments, with an input of their own and with one that is shared',
  () => execSync('echo own | tool out:a; seq 2 | while read x; do tool out:a; done', text),
  { expected: 'aaa' },
);

describe('where input cannot be put back', () => {
  test('a tool that read none of it is not recorded, and the error gives the workaround', async () => {
    const folder = scratch();
    const run = (line) => spawnSync(line, { shell: true, input: 'for cat', ...text });
    await recordTool(folder, (tool) => {
      expect(run(`${SLOW} || cat`).stderr).toMatch(/tool was not recorded.*<\/dev\/null/);
      expect(() => tool.verify()).toThrow('was not recorded');
    });
    expect(filesIn(folder).filter((name) => name.startsWith('responses'))).toEqual([]);
    expect(await recordTool(folder, () => run(`${SLOW} </dev/null && cat`).stdout)).toBe('for cat');
  });

  test('a tool that read a part of it gets a notice', async () => {
    using stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    await recordTool(scratch(), () => spawnSync('tool ask; cat', { shell: true, input: 'a\nrest' }));
    expect(stderr.mock.calls).toEqual([[expect.stringContaining('the other 4 bytes cannot be put back')]]);
  });
});
