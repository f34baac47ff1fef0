import { execFileSync, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { followClock, TestClock } from '../../../src/base/platform/test-clock.js';
import { KnownFolders } from '../../../src/replay/values/known-folders.js';
import { next, recordTool, withTool } from '../../support/processes.js';
import { readIndex, scratch } from '../../support/scratch.js';

const run = (args, options) => execFileSync('tool', args, { encoding: 'utf8', ...options });
const misses = (args) => spawnSync('tool', args).error?.code === 'ERR_CLI_REPLAY_MISS';
const keysIn = (folder) => Object.keys(readIndex(folder).commands);
const echoes = (...words) => expect(run(['args', ...words])).toBe(words.map((word) => `[${word}]`).join(''));

let temporary = '';
const moveTemporary = () => {
  temporary = scratch();
  vi.stubEnv('TMPDIR', temporary);
};
const made = (name, mode) => {
  mkdirSync(join(temporary, name), { mode });
  return join(temporary, name);
};

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  vi.useRealTimers();
});

/** Records the first call, and replays each of the others, with a temporary folder of its own. */
async function recordThenReplay([recorded, ...replayed], options = {}) {
  const folder = scratch();
  for (const task of [recorded, ...replayed]) {
    vi.unstubAllEnvs();
    moveTemporary();
    await withTool(folder, { ...options, mode: task === recorded ? 'record' : 'replay' }, task);
  }
  return folder;
}

describe('a folder that the run made in the temporary folder', () => {
  test.for([
    ['tmp-123-NpR40xnofuGl', 'tmp-4567890-tKauzhoCkaev', 'tmp-77-Xoj45dRW2wCq'],
    ['happy-otter', 'brave-lion'],
    ['mosterin', 'xkqzpwvb', 'balerton'],
    ['job-1', 'job-22'],
    ['my tëst 1', 'my tëst 2'],
    ['job-k3j9zq2w', 'job-balerton'],
  ])('is generated, whatever it looks like: %s', async (names) => {
    for (const mode of [0o700, 0o755]) {
      const tasks = names.map((name) => () => {
        const cwd = made(name, mode);
        echoes(`${cwd}/out`);
        expect(run(['sh:pwd; echo made >file'], { cwd })).toBe(`${cwd}\n`);
        expect(readFileSync(join(cwd, 'file'), 'utf8')).toBe('made\n');
      });
      await recordThenReplay(tasks, { files: 'auto' });
    }
  });

  test('those of the package tmp are stored alike in every run', async () => {
    const letters = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';
    const random = () => Array.from({ length: 12 }, () => letters[randomInt(letters.length)]).join('');
    const names = ['NpR40xnofuGl', 'tK4uzhoCkaev', 'Xoj45dRW2wCq', random()].map(
      (end) => `work_-${process.pid}-${end}`,
    );
    const folder = await recordThenReplay([() => names.map((name) => echoes(made(name, 0o700)))]);
    expect(keysIn(folder)).toEqual([1, 2, 3, 4].map((n) => `args|{{$TMP}}/{{$FOLDER#${n}}}`));
  });

  test('two in one call get their files, with a pattern for the pid of one', async () => {
    const task = (pid, one, other) => () => {
      const [first, second] = [made(`tmp-${pid}-${one}`, 0o700), made(`work_-${pid}-${other}`, 0o700)];
      run(['sh:echo 1 >$2/a; echo 2 >$3/b', first, second]);
      expect([join(first, 'a'), join(second, 'b')].map((file) => readFileSync(file, 'utf8'))).toEqual(['1\n', '2\n']);
    };
    const tasks = [task(process.pid, 'NpR40xnofuGl', 'Xoj45dRW2wCq'), task(987, 'tK4uzhoCkaev', 'b4S3JTWFsBoj')];
    await recordThenReplay(tasks, { files: 'auto', placeholders: { PID: /(?<=tmp-)\d+/ } });
  });

  test('keeps its own answer under its own name, also if it is absent, and is not any other folder', async () => {
    await recordThenReplay([
      () => {
        const both = ['in', 'out'].map((name) => made(name));
        for (const path of both) run(['sh:basename $2 | rev', path]);
        run(['args', ...both]);
      },
      () => expect(['out', 'in'].map((name) => run(['sh:basename $2 | rev', made(name)]))).toEqual(['tuo\n', 'ni\n']),
      () => echoes(join(temporary, 'in'), join(temporary, 'out')),
      () => expect(misses(['args', made('in'), join(temporary, 'in')])).toBe(true),
      () => expect(misses(['args', made('in'), join(temporary, 'absent')])).toBe(true),
    ]);
  });

  test('one that the tool made is matched by its name, since replay may not make it', async () => {
    const folder = await recordThenReplay([() => run(['sh:mkdir $2', join(temporary, 'clone')])]);
    expect(keysIn(folder)).toEqual(['sh:mkdir $2|{{$TMP}}/clone']);
  });

  test.for(['!', '-', '%2F'])('is found in a name that has %s for each slash of its path', async (flat) => {
    // This name is in no path of the call, so only its look can tell that it is generated. One of mkdtemp may read as words.
    const task = () =>
      echoes(
        `cache/file${made(`job-x${randomInt(10, 99)}Q${randomInt(10, 99)}`, 0o700).replaceAll('/', flat)}`,
        'my-tmp-dir',
      );
    const inBoth = () => {
      const path = mkdtempSync(join(temporary, 'job-'));
      echoes(path, `cache/file${path.replaceAll('/', flat)}`, 'my-tmp-dir');
    };
    await recordThenReplay([() => inBoth(), () => inBoth()]);
    await recordThenReplay([() => task(), () => task()]);
  });
});

test('a folder in /tmp counts where TMPDIR is elsewhere and /tmp is a link, as on macOS', async () => {
  const machines = [1, 2].map(() => scratch({ 'private/tmp/.keep': '', 'var/.keep': '' }));
  onTestFinished(() => {
    KnownFolders.systemTemporary = '/tmp';
  });
  const folder = scratch();
  for (const [machine, mode] of [
    [machines[0], 'record'],
    [machines[1], 'replay'],
  ]) {
    KnownFolders.systemTemporary = join(machine, 'tmp');
    symlinkSync('private/tmp', KnownFolders.systemTemporary);
    vi.stubEnv('TMPDIR', join(machine, 'var'));
    await withTool(folder, { mode, files: 'auto' }, () => {
      const [named, cwd] = [1, 2].map(() => mkdtempSync(join(machine, 'tmp/job-')));
      echoes(named, realpathSync(named));
      expect(run(['sh:pwd -P; echo made >file'], { cwd })).toBe(`${realpathSync(cwd)}\n`);
      expect(readFileSync(join(cwd, 'file'), 'utf8')).toBe('made\n');
      rmSync(cwd, { recursive: true });
    });
  }
});

describe('the pid', () => {
  const usual = Object.getOwnPropertyDescriptor(process, 'pid');
  const withPid = (value, task) => () => {
    Object.defineProperty(process, 'pid', { ...usual, value });
    try {
      task(value);
    } finally {
      Object.defineProperty(process, 'pid', usual);
    }
  };

  test("is today's in arguments, input and output, and no other number will do", async () => {
    const task = (pid) => {
      echoes('-p', `${pid}`, `lock.${pid}`);
      expect(run(['cat'], { input: `{"pid":${pid}}` })).toBe(`{"pid":${pid}}`);
    };
    const other = (pid) => expect(misses(['args', '-p', `${pid + 1}`, `lock.${pid + 1}`])).toBe(true);
    await recordThenReplay([withPid(4321, task), withPid(987_654, task), withPid(7, task), withPid(5000, other)]);
  });

  test('also where only the output has it', async () => {
    const task = (P) => expect(run(['env:P'], { env: { ...process.env, P } })).toBe(`${P}\n`);
    await recordThenReplay([withPid(4321, task), withPid(8765, task)]);
  });

  test('is not a small number, or one of many, that happens to be equal', async () => {
    const input = Array.from({ length: 2000 }, (_, n) => n).join(' ');
    const task = () =>
      expect([run(['args', '--depth', '1']), run(['cat'], { input })]).toEqual(['[--depth][1]', input]);
    for (const pid of [1, 1500]) await recordThenReplay([withPid(pid, task), withPid(4321, task)]);
  });
});

test('a port that we listen on is of this run, and one that we do not is part of the match', async () => {
  const listen = async () => {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await next(server, 'listening');
    return server;
  };
  const task = async () => {
    const servers = [await listen(), (await listen()).unref()];
    const [first, second] = servers.map((server) => server.address().port);
    echoes(`http://127.0.0.1:${first}/repo`, '--port', `${second}`);
    expect(run(['env:U'], { env: { ...process.env, U: `localhost:${first}` } })).toBe(`localhost:${first}\n`);
    for (const server of servers) server.close();
    return [first, second];
  };
  const closed = async () => {
    const server = await listen();
    expect(misses(['args', `http://127.0.0.1:${server.address().port}/repo`, '--port', '9'])).toBe(true);
  };
  await recordThenReplay([() => task(), () => task(), closed]);
});

describe('the time', () => {
  const daysLater = (days, task) => () => {
    const clock = new TestClock(Date.now() + days * 86_400_000);
    const putBack = followClock(() => clock);
    try {
      task(new Date());
    } finally {
      putBack();
    }
  };

  test("of the call is today's, in each form, and a fixed time is not", async () => {
    const year = new Date().getFullYear();
    const forms = (time) => [
      `--at=${time.toISOString()}`,
      `${+time}`,
      `@${Math.floor(time / 1000)}`,
      `v${year}/${time.toISOString().slice(0, 10)}.log`,
    ];
    const task = (time) => echoes(...forms(time));
    const fixed = () => expect(misses(['args', ...forms(new Date('2020-01-01'))])).toBe(true);
    const folder = await recordThenReplay([daysLater(0, task), daysLater(2, task), daysLater(0, fixed)]);
    expect(keysIn(folder)[0]).toContain('--at={{$NOW#1}}|{{$MILLISECONDS#1}}|@{{$SECONDS#1}}');
  });

  test('a date that the test spells out still matches on another day', async () => {
    const date = new Date().toISOString().slice(0, 10);
    await recordThenReplay([0, 400].map((days) => daysLater(days, () => echoes(date))));
  });

  test('that a tool has printed may be passed on, although replay prints the old one', async () => {
    const task = () => echoes(run(['sh:date +%s']).trim());
    const folder = await recordThenReplay([daysLater(0, task), daysLater(400, task)]);
    expect(keysIn(folder).join()).toMatch(/\$SECONDS\.\d+#1/);
  });

  test('of a faked clock is part of the match', async () => {
    const folder = scratch();
    await recordTool(folder, () => echoes(new Date(1e12).toISOString()));
    expect(keysIn(folder)).toEqual(['args|2001-09-09T01:46:40.000Z']);
  });
});
