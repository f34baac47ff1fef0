import { execFile, execFileSync, execSync, spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { blockRealCommands, intercept } from 'cli-replay';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { readIndex, scratch } from '../../support/scratch.js';

const text = { encoding: 'utf8' };
const only = ({ args }) => args[0] === 'out:push';
const pushes = (options) => intercept('tool', undefined, { only, ...options }).on(['out:push'], { stdout: 'replayed' });
const script = (source) => `sh ${join(scratch({ 'script.sh': source }), 'script.sh')}`;
afterEach(() => vi.unstubAllEnvs());

describe('the option only', () => {
  test('lets the other calls run for real, unrecorded and unlisted', async () => {
    const folder = scratch();
    const calls = async () => [
      execFileSync('tool', ['out:push', 'sh:echo $$'], text),
      (await promisify(execFile)('tool', ['sh:echo $$'])).stdout,
    ];
    const recorder = intercept('tool', folder, { only, mode: 'record' });
    const recorded = await calls();
    recorder.restore();
    expect(Object.keys(readIndex(folder).commands)).toHaveLength(1);
    const tool = intercept('tool', folder, { only });
    const replayed = await calls();
    expect([replayed[0] === recorded[0], replayed[1] === recorded[1], tool.calls.length]).toEqual([true, false, 1]);
  });

  describe.for([{}, { onPath: true }])('with %o', (options) => {
    test.for([
      ['tool out:local', 'local'],
      ['tool out:local && tool out:push', 'localreplayed'],
      ['tool out:push | tool cat', 'replayed'],
      ['for word in push local; do tool "out:$word"; done', 'replayedlocal'],
      ['echo out:local out:push | xargs -n1 tool', 'localreplayed'],
      ['tool exit:3; echo $?', '3\n'],
    ])('holds in the line %s', async ([line, output]) => {
      pushes(options);
      expect([execSync(line, text), (await promisify(execFile)('sh', ['-c', line])).stdout]).toEqual([output, output]);
    });
  });

  test('holds under onPath, in a script and beneath a call that it has left out', () => {
    pushes({ onPath: true });
    expect(execSync(script('tool out:local; tool out:push; echo in | tool cat'), text)).toBe('localreplayedin\n');
    expect(execFileSync('tool', ['sh:tool out:push; tool out:local'], text)).toBe('replayedlocal');
  });

  test('under onPath, a wrapper that looks for the tool along PATH finds the real one', () => {
    const folder = scratch({ tool: '#!/bin/sh\nPATH=$(echo "$PATH" | sed "s|$(dirname "$0"):||") exec tool "$@"\n' });
    chmodSync(join(folder, 'tool'), 0o755);
    vi.stubEnv('PATH', folder + delimiter + process.env.PATH);
    const tool = pushes({ onPath: true });
    expect(execFileSync('tool', ['out:local'], text)).toBe('local');
    tool.restore();
  });

  test('leaves the other calls to an older interceptor, and to a block', () => {
    const older = intercept('tool').on(['out:local'], { stdout: 'older' });
    pushes();
    expect(execSync('tool out:local; tool out:push', text)).toBe('olderreplayed');
    older.restore();
    blockRealCommands();
    expect(spawnSync('tool', ['out:local']).error.code).toBe('ERR_CLI_REPLAY_BLOCKED');
  });

  test.for([
    [({ args }) => args[5].startsWith('a'), /"only" threw: Cannot read/],
    [async () => false, /"only" returned a promise/],
  ])('fails the call if it cannot say: %#', ([broken, message]) => {
    const tool = intercept('tool', undefined, { only: broken });
    expect(() => execFileSync('tool', ['out:real'])).toThrow(message);
    expect(() => tool.verify()).toThrow(message);
  });
});

describe('a command with a space', () => {
  test('is refused once it proves to be a program with its arguments', () => {
    const mistaken = intercept('tool out:push');
    for (const call of [() => execFileSync('tool', ['out:a', 'out:push']), () => execSync('tool out:push')])
      expect(call).toThrow(
        /is the program tool with arguments[\s\S]*only: \(\{ args \}\) => args.includes\("out:push"\)/,
      );
    mistaken.restore();
    expect(execSync('tool out:push', text)).toBe('push');
  });

  test('is still the name of a program', () => {
    intercept('my tool').on([], { stdout: 'answered' });
    expect([execFileSync('my tool', text), execSync('"my tool" | cat', text)]).toEqual(['answered', 'answered']);
  });
});
