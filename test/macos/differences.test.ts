// What macOS and older shells do differently. These pass everywhere, and .ci/like-macos runs them under its imitations.
import { execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { closeSync, constants, existsSync, openSync, readdirSync, readFileSync, readSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import { describe, expect, test, vi } from 'vitest';
import { scenario } from '../parity/scenario.js';
import {
  hasProc,
  next,
  prelude,
  recordTool,
  runScript,
  scriptArguments,
  watch,
  withTool,
} from '../support/processes.js';
import { filesIn, scratch } from '../support/scratch.js';

const text = { encoding: 'utf8' };
const onPath = { onPath: true };
const run = (line, cwd, shell = '/bin/sh') => watch(spawn(line, { shell, cwd, stdio: ['ignore', 'pipe', 'pipe'] }));
const line = (source, stdout, { shell, files } = {}) =>
  scenario(
    source,
    async (cwd) => ({
      ...(await run(source, cwd, shell)),
      sync: spawnSync(source, { shell: shell ?? true, cwd, ...text }).stdout,
    }),
    { files, expected: { stdout, sync: stdout, stderr: '' } },
  );

describe.runIf(process.env.LIKE_MACOS)('the imitation is in force', () => {
  test('no /proc, a TMPDIR behind a symlink, and an old bash as sh', () => {
    expect([hasProc, realpathSync(tmpdir()) === tmpdir()]).toEqual([false, false]);
    expect(() => readFileSync('/proc/self/stat')).toThrow('ENOENT');
    expect(execSync('echo $BASH_VERSION', text)).toMatch(/^[34]\./);
  });

  test('/dev/fd duplicates', () => {
    const file = openSync(join(scratch({ letters: 'ab' }), 'letters'), 'r');
    const [copy, byte] = [openSync(`/dev/fd/${file}`, 'r'), Buffer.alloc(1)];
    for (const descriptor of [file, copy]) readSync(descriptor, byte);
    expect(() => openSync(`/dev/fd/${file}`, constants.O_WRONLY)).toThrow('EACCES');
    for (const descriptor of [file, copy]) closeSync(descriptor);
    expect(String(byte)).toBe('b');
  });

  test('no event tells of the end of a named pipe', async () => {
    const reader = `process.stdin.on('data', (data) => setTimeout(() => { console.log(data + 'open'); process.exit(); }, 200)).on('end', () => console.log('end'))`;
    const { stdout } = await run(
      `mkfifo pipe; echo data >pipe & "${process.execPath}" -e "${reader}" <pipe`,
      scratch(),
    );
    expect(stdout).toBe('data\nopen\n');
  });
});

describe('a tool gets the pipes and files that a shell would give it', () => {
  line("echo abc | tool 'sh:sleep 0.05; cat /dev/stdin'", 'abc\n');
  line("echo abc | tool 'sh:[ -p /dev/stdin ] && [ -p /dev/stdout ] && cat' | cat", 'abc\n');
  line("tool 'sh:yes 2>&1' | head -1", 'y\n');
  line("tool 'sh:echo a; sleep 0.3; echo b >/dev/stdout; echo c; sleep 0.1; echo d' | head -1", 'a\n');
  line("tool 'sh:[ -f /dev/stdin ] && cat' <list | cat", 'a\n', { files: { list: 'a\n' } });
  line(`echo abc | tool 'sh:"${process.execPath}" -e "process.stdin.pipe(process.stdout)"'`, 'abc\n');
});

describe('descriptors from 3 up', () => {
  const files = { list: 'a\nb\n' };
  line("tool 'sh:cat $2 $3; exit' <(echo a) <(seq 30000) | tail -1", '30000\n', { shell: 'bash' });
  line("tool 'sh:echo out >$2; exit' >(cat) | cat", 'out\n', { shell: 'bash' });
  line('tool fd3:three 3>&1 | cat', 'three');
  line('while read x <&3; do tool out:$x; done 3<list', 'ab', { files });

  test.skipIf(hasProc)('reading one that the call does not name is refused, with the workaround', async () => {
    const [folder, cwd] = [scratch(), scratch(files)];
    const refused = await recordTool(folder, () => run("tool 'sh:cat <&4' 4<list >/dev/null || echo failed", cwd));
    expect(refused).toMatchObject({
      stdout: 'failed\n',
      stderr: expect.stringMatching(/read descriptor 4.*\/dev\/fd\/4/),
    });
    expect(filesIn(folder).filter((name) => name.startsWith('responses'))).toEqual([]);
    const named = await recordTool(folder, () => run('tool show:/dev/fd/4 4<list | cat', cwd));
    expect(named.stdout).toBe(files.list);
  });
});

test.skipIf(hasProc)('a slow tool in a read loop is refused, and passes with the workaround', async () => {
  const loop = (redirection) => run(`seq 2 | while read n; do tool peek out:$n ${redirection}; done`);
  const [refused, passed] = await recordTool(scratch(), () => Promise.all([loop(''), loop('</dev/null')]));
  expect([refused.stderr, passed.stdout]).toEqual([expect.stringMatching(/not recorded.*<\/dev\/null/), '12']);
});

test.for(['', 'umask 077; '])(
  'a tool is started by the name that the line gives it: %sls nothing | cat',
  async (start) => {
    const source = `${start}ls nothing | cat`;
    const real = await run(source, scratch(), 'bash');
    const ls = intercept('ls', scratch(), { mode: 'record' });
    expect([await run(source, scratch(), 'bash'), ls.calls.length]).toEqual([real, 1]);
    expect(real.stderr).toMatch(/^ls: /);
  },
);

test('the file that a line redirects to is not taken for a file of the tool', async () => {
  const [folder, cwd] = [scratch(), scratch()];
  const appended = async () => {
    await run('for n in 1; do tool out:$n >>log; done', cwd);
    return readFileSync(join(cwd, 'log'), 'utf8');
  };
  expect(await recordTool(folder, appended, { files: ['.'] })).toBe('1');
  expect(await withTool(folder, {}, appended)).toBe('11');
});

test.runIf(process.platform === 'linux' && existsSync('/usr/bin/script'))(
  'a terminal stays one while recording',
  async () => {
    const launcher = join(scratch({ launcher: "tool 'sh:[ -t 0 ] && echo terminal'; true" }), 'launcher');
    const inTerminal = () => execFileSync('script', ['-qec', `sh ${launcher}`, '/dev/null'], text);
    expect(await recordTool(scratch(), inTerminal, onPath)).toBe('terminal\r\n');
  },
);

describe('the end of a stub', () => {
  test('SIGKILL reaches the real tool, and is what is stored', async () => {
    const [folder, cwd] = [scratch(), scratch({ launcher: "exec tool 'sh:echo $$ >pid; echo up; exec sleep 60'" })];
    const killed = async () => {
      const child = spawn('sh', ['launcher'], { cwd, stdio: ['ignore', 'pipe', 'ignore'] });
      await next(child.stdout, 'data');
      child.kill('SIGKILL');
      return next(child, 'close');
    };
    const hasEnded = () =>
      expect(() => process.kill(Number(readFileSync(join(cwd, 'pid'), 'utf8')), 0)).toThrow('ESRCH');
    await recordTool(folder, () => killed().then(() => vi.waitFor(hasEnded, 30_000)), onPath);
    await vi.waitFor(
      () => expect(readFileSync(join(folder, 'response-directory.json'), 'utf8')).toMatch(/"exit_status": -9/),
      30_000,
    );
    expect(await withTool(folder, onPath, killed)).toEqual([null, 'SIGKILL']);
  });

  test('a call ends although its stub was killed in the middle of a write', async () => {
    const [folder, cwd] = [scratch(), scratch({ launcher: 'exec tool count:9000000' })];
    await recordTool(
      folder,
      async () => {
        const child = spawn('sh', ['launcher'], { cwd, stdio: ['ignore', 'pipe', 'ignore'] });
        await next(child.stdout, 'readable');
        child.kill('SIGKILL');
        await next(child, 'exit');
        child.stdout.destroy();
        await vi.waitFor(
          () => expect(readFileSync(join(folder, 'response-directory.json'), 'utf8')).toMatch(/"exit_status": -/),
          30_000,
        );
      },
      onPath,
    );
  });

  test('frees its descriptors', async () => {
    intercept('tool').on([], { stdout: 'answer' });
    const count = () => readdirSync('/dev/fd').length;
    await run('tool | cat');
    const before = count();
    for (let calls = 0; calls < 40; calls++) expect((await run('tool </dev/null | cat')).stdout).toBe('answer');
    // Two for each slot that a busy machine may have needed, and not for each call.
    expect(count() - before).toBeLessThan(30);
  });
});

describe('an inherited pipe that stays open and silent does not block', () => {
  const calls = (folder) => `(async () => {
    for (const mode of ['record', 'replay']) {
      const tool = replay.intercept('tool', ${JSON.stringify(folder)}, { mode });
      const options = { stdio: [stdin, 'ignore', 'ignore'], timeout: 400 };
      const signal = await new Promise((resolve) => cp.spawn('tool', ['cat'], options).on('exit', (_code, signal) => resolve(signal)));
      console.log(signal, cp.spawnSync('tool', ['cat'], options).signal);
      tool.restore();
    }
    require('node:fs').writeFileSync('done', '');
  })()`;
  const inThread = (source) =>
    `new (require('node:worker_threads').Worker)(${JSON.stringify(prelude + source)}, { eval: true })`;

  test.for([
    ['as stdin', 0, (source) => source],
    ['as another descriptor', 5, (source) => source],
    ['as stdin of a worker thread', 0, inThread],
  ])('%s', async ([, stdin, wrap]) => {
    const [script] = scriptArguments(wrap(`const stdin = ${stdin}; ${calls(scratch())}`));
    const writer = 'n=0; until [ -e done ] || [ $((n += 1)) -gt 1200 ]; do sleep 0.05; done';
    const { stdout, stderr } = await run(`{ ${writer}; } | "${process.execPath}" ${script} 5<&0`, scratch());
    expect([stdout, stderr]).toEqual(['SIGTERM SIGTERM\n'.repeat(2), '']);
  });
});

describe('signals that have other numbers on macOS', () => {
  const WITH_NUMBERS_OF_MACOS = `const { constants } = require('node:os');
    constants.signals = { ...constants.signals, SIGBUS: 10, SIGSYS: 12, SIGUSR1: 30, SIGUSR2: 31, SIGEMT: 7 };
    delete constants.signals.SIGPWR;
    require('node:assert').equal(require('node:os').constants.signals.SIGBUS, 10);`;
  const names = ['SIGUSR1', 'SIGUSR2', 'SIGBUS', 'SIGSYS'];
  const endings = (folder, mode) => `replay.intercept('tool', ${JSON.stringify(folder)}, { mode: '${mode}' });
    const names = ${JSON.stringify(names)}, step = (name) => 'kill:' + name.slice(3);
    console.log(names.map((name) => cp.spawnSync('tool', [step(name)]).signal).join());
    console.log(names.map((name) => cp.spawnSync('env', ['tool', step(name)], { stdio: 'ignore' }).signal).join());`;

  test.for([
    ['recorded there and replayed here', true],
    ['recorded here and replayed there', false],
  ])('%s', async ([, recordsThere]) => {
    const [folder, preload] = [scratch(), join(scratch({ 'numbers.cjs': WITH_NUMBERS_OF_MACOS }), 'numbers.cjs')];
    for (const mode of ['record', 'replay']) {
      const flags = (mode === 'record') === recordsThere ? ['--require', preload] : [];
      const { stdout, stderr } = await runScript(endings(folder, mode), { flags });
      expect([stdout, stderr], mode).toEqual([`${names}\n`.repeat(2), '']);
    }
  });
});
