import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import sinon from 'sinon';
import { describe, expect, onTestFinished, test } from 'vitest';
import { md5, next, notices, recordTool, sleep, watch, withTool } from '../../support/processes.js';
import { directory, fingerprint, readIndex, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

/** Several times as long as any timer for a silent stdin. */
const LATE = 300;

/** The listeners come last, so a call that ended before its input would never be heard to close. */
async function feed(args, input, delay = 0) {
  const child = spawn('tool', args);
  if (delay) await sleep(delay);
  expect(child.exitCode).toBe(null);
  child.stdin.end(input);
  return (await watch(child)).stdout.trim();
}

function closeLater(args) {
  const child = spawn('tool', args);
  setTimeout(() => child.stdin.end(), 20);
  return watch(child);
}

describe('a directory that two tests share, with an empty stdin and with input', () => {
  test.for([
    ['closed at once', () => feed(['size'], '')],
    ['closed later', () => feed(['size'], '', 20)],
    ['of a sync call', () => execFileSync('tool', ['size'], { stdio: 'pipe' })],
    ['ignored', () => watch(spawn('tool', ['size'], { stdio: ['ignore', 'pipe', 'pipe'] }))],
  ])('waits for a late writer, where the empty one was %s', async ([, empty]) => {
    const [folder, told] = [scratch(), notices()];
    await recordTool(folder, empty);
    await recordTool(folder, () => feed(['size'], 'x'));
    expect(await withTool(folder, {}, () => feed(['size'], 'x', LATE))).toBe('1');
    expect(await withTool(folder, {}, () => feed(['size'], '', LATE))).toBe('0');
    expect(told()).toEqual([]);
  });

  test('says what a call is waiting for, once its test has given up', async () => {
    const [folder, told] = [scratch(), notices()];
    for (const input of ['', 'x']) await recordTool(folder, () => feed(['size'], input));
    const child = await withTool(folder, {}, async () => {
      const started = spawn('tool', ['size']);
      await new Promise(setImmediate);
      return started;
    });
    expect(told()).toEqual([expect.stringMatching(/`tool size` is still waiting .* for its stdin to be closed/)]);
    child.kill();
    await next(child, 'close');
  });

  test('does not wait for a close that one of the tests never made, in whichever order they are recorded', async () => {
    const folder = scratch();
    const leavesOpen = async () => (await watch(spawn('tool', ['out:a']))).stdout;
    await recordTool(folder, leavesOpen);
    const before = fingerprint(folder);
    await recordTool(folder, () => execFileSync('tool', ['out:a']));
    expect(fingerprint(folder)).toEqual(before);
    await recordTool(folder, () => execFileSync('tool', ['out:a'], { input: 'x' }));
    expect(await withTool(folder, {}, leavesOpen)).toBe('a');
  });

  test.for([
    ['at once', (args) => execFileSync('tool', args)],
    ['later', (args) => closeLater(args)],
  ])('nor where a test that closes it %s has replaced the answer', async ([, closes]) => {
    const folder = scratch();
    const args = ['sleep:0.2', 'sh:echo $$'];
    const leavesOpen = async () => (await watch(spawn('tool', args))).stdout;
    await recordTool(folder, leavesOpen);
    await recordTool(folder, () => closes(args));
    await recordTool(folder, () => execFileSync('tool', args, { input: 'x' }));
    expect(await withTool(folder, {}, leavesOpen)).toMatch(/^\d+\n$/);
  });
});

describe('where the recording does not say that stdin was closed', () => {
  const both = (plain) =>
    directory({ a: { out: 'none', ...plain } }, { withInput: { [md5('x')]: { a: { out: 'x' } } } });

  test('a write that comes after the timer gets a notice that names the wait', async () => {
    const told = notices();
    await withTool(both(), {}, async () => {
      const child = spawn('tool', ['a']);
      expect([(await watch(child)).stdout, told()]).toEqual(['none', []]);
      child.stdin.on('error', () => {}).end('x');
    });
    expect(told()).toEqual([expect.stringMatching(/`tool a` got its answer for no input, .* for 25 ms/)]);
  });

  test('the caller has as long as the real tool gave it', async () => {
    const folder = both({ stdin_closed: false, timeline: [{ pause: 3_600_000 }] });
    expect(await withTool(folder, {}, () => feed(['a'], 'x', LATE))).toBe('x');
  });

  test('an older recording does not make it wait for its pause, and nor do fake timers', async () => {
    const [timeline, silent] = [[{ pause: 3_600_000 }], () => watch(spawn('tool', ['a']))];
    expect((await withTool(both({ timeline }), {}, silent)).stdout).toBe('none');
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => clock.restore());
    expect((await withTool(both({ timeline, stdin_closed: false }), {}, silent)).stdout).toBe('none');
  });

  test('recording again adds it, and keeps the rest', async () => {
    const folder = scratch();
    await recordTool(folder, () => feed(['size'], ''));
    const index = readIndex(folder);
    const older = structuredClone(index);
    delete older.commands.size.stdin_closed;
    writeFileSync(`${folder}/response-directory.json`, JSON.stringify(older));
    await recordTool(folder, () => feed(['size'], ''));
    expect(readIndex(folder)).toEqual(index);
    expect(index.commands.size.stdin_closed).toBe(true);
  });
});

test('a call whose empty stdin was closed late does not end before that', async () => {
  const folder = scratch();
  await recordTool(folder, () => feed(['size'], '', 20));
  expect(await withTool(folder, {}, () => feed(['size'], '', LATE))).toBe('0');
});

test('and says so, if the close does not come', async () => {
  const [folder, told] = [scratch(), notices()];
  await recordTool(folder, () => feed(['size'], '', 20));
  const child = await withTool(folder, {}, async () => {
    const started = spawn('tool', ['size']);
    await new Promise(setImmediate);
    return started;
  });
  expect(told()).toEqual([expect.stringContaining('for its stdin to be closed')]);
  child.kill();
  await next(child, 'close');
});

test('a stdin that is closed only after some output is not stored as closed', async () => {
  const folder = scratch();
  await recordTool(folder, async () => {
    const child = spawn('tool', ['out:ready', 'size']);
    await next(child.stdout, 'data');
    await next(child, 'close', child.stdin.end());
  });
  expect(readIndex(folder).commands['out:ready|size'].stdin_closed).toBe(false);
});

test('one whose stdin was closed at once also answers a caller that leaves it open', async () => {
  const folder = scratch();
  await recordTool(folder, () => feed(['out:a'], ''));
  expect((await withTool(folder, {}, () => watch(spawn('tool', ['out:a'])))).stdout).toBe('a');
});

test('input that is cut short by the wait for a slow writer gets a notice', async () => {
  const told = notices();
  await withTool(directory({ a: {} }), {}, () => {
    const [child, writer] = [spawn('tool', ['a']), new PassThrough()];
    writer.pipe(child.stdin);
    writer.write('half');
    return watch(child);
  });
  expect(told()).toEqual([expect.stringContaining('after waiting 100 ms')]);
});

test('a miss in mid-conversation names its wait', async () => {
  const session = { a: { out: 'Name? ', timeline: [{ write: 'stdout' }, { read: 'ann\n' }] } };
  const folder = directory({}, { withInput: { [md5('ann\n')]: session, [md5('x')]: { a: {} } } });
  notices();
  const { error } = await withTool(folder, {}, () => {
    const child = spawn('tool', ['a']);
    child.stdout.once('data', () => child.stdin.write('bob\n'));
    return watch(child);
  });
  expect(error.message).toContain('stdin was still open, and we waited 1 s for more');
});

describe('in a suite', () => {
  test('calls that come in another order wait for their input', async () => {
    const suite = project();
    const it = (inputs, delay) => () => Promise.all(inputs.map((input) => feed(['size'], input, delay)));
    await suite.record({ it: it(['', 'x']), alone: () => feed(['size'], '') });
    expect(suite.read().tests.alone[0]).not.toHaveProperty('stdin_closed');
    expect((await suite.strict({ it: it(['x', ''], LATE) }, { filter: ['it'] })).values.it).toEqual(['1', '0']);
  });

  test('a call whose input is not checked waits for it all the same', async () => {
    const suite = project();
    const tests = (delay) => ({ it: () => feed(['size'], randomBytes(64).fill(0, 0, 1), delay) });
    await suite.update(() => tests(0), { strict: true });
    expect(suite.read().tests.it[0].varies).toEqual(['input']);
    expect(await suite.strict(tests(LATE))).toEqual({ errors: {}, notices: '', values: { it: '64' } });
  });
});
