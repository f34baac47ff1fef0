import { spawn, spawnSync } from 'node:child_process';
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { intercept } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { scenarioInCode } from '../../parity/scenario.js';
import { next, notices, watch } from '../../support/processes.js';

/** An answer that does not wait has ended by the time that a real process has run. */
const aWhile = () => next(spawn('true'), 'close');

async function writeSlowly(args, rest = 'b') {
  const child = spawn('tool', args);
  const seen = watch(child);
  child.stdin.write('a');
  await aWhile();
  const early = [child.exitCode, child.stdout.bytesRead];
  child.stdin.end(rest);
  return { early, ...(await seen) };
}

describe('readsStdin is like a real process that reads to the end', () => {
  const READS = 'sh:cat >/dev/null';
  scenarioInCode('and prints', { readsStdin: true, stdout: 'done' }, [READS, 'out:done'], writeSlowly);
  scenarioInCode('from a function', () => ({ readsStdin: true, stdout: 'done' }), [READS, 'out:done'], writeSlowly);
  scenarioInCode('and fails, without EPIPE', { readsStdin: true, exitCode: 3 }, [READS, 'exit:3'], (args) =>
    writeSlowly(args, Buffer.alloc(2 ** 26 + 1)),
  );
  const echoes = ({ stdin, stdout }) => {
    stdin.on('data', (chunk) => chunk.includes('b') && stdout.write('b'));
    return { readsStdin: true };
  };
  scenarioInCode('while the listeners of a function get it', echoes, ['sh:tr -d a'], writeSlowly);
  scenarioInCode('in a sync call', { readsStdin: true, stdout: 'done' }, [READS, 'out:done'], (args) =>
    String(spawnSync('tool', args, { input: 'a' }).stdout),
  );
});

describe('input has at once', () => {
  test.for([
    ['what end() was given', (stdin) => stdin.end('hi'), 'hi'],
    ['what is corked', (stdin) => [stdin.cork(), stdin.write('68', 'hex'), stdin.write(Uint8Array.of(105))], 'hi'],
    ['more than a pipe holds', (stdin) => [stdin.write('a'.repeat(1e6)), stdin.write('b')], `${'a'.repeat(1e6)}b`],
    ['nothing that comes after destroy()', (stdin) => [stdin.write('a'), stdin.destroy().write('b')], 'a'],
    ['nothing that comes after the end', (stdin) => stdin.end('a').write('b'), 'a'],
  ])('%s, and keeps it after a kill', async ([, write, text]) => {
    const tool = intercept('tool').otherwise({});
    const child = spawn('tool');
    write(child.stdin.on('error', () => {}));
    expect(String(tool.calls[0].input)).toBe(text);
    child.kill();
    await next(child, 'close');
    expect(String(tool.calls[0].input)).toBe(text);
  });

  test('what another child has written', async () => {
    const tool = intercept('tool').otherwise({ readsStdin: true });
    intercept('source').otherwise({ stdout: 'a' });
    const child = spawn('tool');
    await next(spawn('source', { stdio: ['ignore', child.stdin, 'ignore'] }), 'close');
    child.stdin.end('b');
    expect(String(tool.calls[0].input)).toBe('ab');
  });
});

describe('a write to a call that has ended', () => {
  const writeLate = async (answer, end = () => {}) => {
    const told = notices();
    const tool = intercept('tool').otherwise(answer);
    const child = spawn('tool', ['load']);
    child.stdin.write('a');
    end(child);
    await next(child, 'close');
    child.stdin.write('b');
    child.stdin.end('c');
    return [String(tool.calls[0].input), told()];
  };

  test.for([{}, { exitCode: 1 }, () => {}])('gets one notice that names the field: %o', async (answer) => {
    expect(await writeLate(answer)).toEqual(['abc', [expect.stringMatching(/`tool load`.*readsStdin: true/)]]);
  });

  test('gets none if the answer has said so, has read, or was killed', async () => {
    expect(await writeLate({ readsStdin: false })).toEqual(['abc', []]);
    expect(await writeLate(({ stdin }) => next(stdin, 'data').then(() => {}))).toEqual(['abc', []]);
    expect(await writeLate({}, (child) => child.kill())).toEqual(['abc', []]);
  });

  test('gets one where a stream that was piped in is cut off', async () => {
    const told = notices();
    intercept('tool').otherwise({});
    const child = spawn('tool');
    new PassThrough().pipe(child.stdin);
    await next(child, 'close');
    await nextTurn();
    expect(told()).toEqual([expect.stringContaining('readsStdin: true')]);
  });
});
