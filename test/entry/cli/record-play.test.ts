import { spawn, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { canRun, cli, cliPath, countRealRuns, next, watch } from '../../support/processes.js';
import { directory, fingerprint, md5sumFixture, readIndex, scratch } from '../../support/scratch.js';

const seen = ({ status, signal, stdout, stderr }) => ({ status, signal, stdout, stderr });

function shimOf(folder, ...options) {
  const path = join(scratch(), 'bin', 'tool');
  expect(cli(['shim', folder, path, ...options])).toMatchObject({ status: 0, stderr: '' });
  return path;
}

test.for([
  [['out:a', 'err:b', 'exit:3']],
  [['args', '', '--', '--help', "it's $HOME"]],
  [['count:300000']],
  [['out:before ', 'cat'], 'from stdin'],
])('record shows the real result, and play and a shim repeat it: %j', ([args, input]) => {
  const realRuns = countRealRuns();
  const [folder, options] = [join(scratch(), 'new'), { input, encoding: 'utf8', maxBuffer: 2 ** 24 }];
  const real = seen(spawnSync('tool', args, options));
  expect(seen(cli(['record', folder, '--', 'tool', ...args], options))).toEqual(real);
  expect(seen(cli(['play', folder, '--', ...args], options))).toEqual(real);
  expect(seen(spawnSync(shimOf(folder), args, options))).toEqual(real);
  expect(realRuns()).toBe(2);
});

test('death by a signal is stored, and the stand-in dies by it', () => {
  const folder = scratch();
  expect(cli(['record', folder, '--', 'tool', 'out:a', 'kill:TERM']).status).toBe(143);
  expect(cli(['play', folder, '--', 'out:a', 'kill:TERM'])).toMatchObject({ stdout: 'a', signal: 'SIGTERM' });
});

test('record stores nothing for a command that is missing, or interrupted', async () => {
  const folder = scratch();
  expect(cli(['record', folder, '--', 'no-such-tool'])).toMatchObject({
    status: 127,
    stderr: expect.stringContaining('nothing was stored'),
  });
  const child = spawn(process.execPath, [cliPath, 'record', folder, '--', 'tool', 'out:up', 'cat']);
  const result = watch(child);
  await next(child.stdout, 'data');
  child.kill();
  child.stdin.end();
  expect((await result).stderr).toContain('cut short by SIGTERM');
  expect(readIndex(folder).commands).toEqual({});
});

test('a miss exits 127, and says how to record', () => {
  expect(cli(['play', md5sumFixture, '--', '--binary', 'other'])).toMatchObject({
    status: 127,
    stderr: expect.stringMatching(/no answer for: --binary other.*cli-replay record/s),
  });
});

test('placeholders, variables and files', () => {
  const folder = scratch();
  const args = ['env:TOKEN', 'sh:echo $TOKEN >made'];
  const run = (words, env) => {
    const cwd = scratch();
    const result = cli(words, { cwd, env: { ...process.env, ...env } });
    return [result.stdout || result.stderr, existsSync(join(cwd, 'made')) && readFileSync(join(cwd, 'made'), 'utf8')];
  };
  run(['record', folder, '--placeholder', 'TOKEN', '--env', 'MODE', '--files', '.', '--', 'tool', ...args], {
    TOKEN: 'secret',
    MODE: 'a',
  });
  expect(JSON.stringify(fingerprint(folder))).not.toContain('secret');
  const play = ['play', folder, '--placeholder', 'TOKEN=today', '--', ...args];
  expect(run(play, { MODE: 'a' })).toEqual(['today\n', 'today\n']);
  expect(run(play, { MODE: 'b' })).toEqual([expect.stringContaining('the variable MODE is "b"'), false]);
});

describe('a shim', () => {
  test('works from any folder, with any characters in its paths', () => {
    const odd = `a b'"$(touch pwned)\`x\`\\\n;é`;
    const cwd = scratch();
    expect(cli(['record', odd, '--', 'tool', 'out:found'], { cwd }).status).toBe(0);
    expect(cli(['shim', odd, `${odd}-bin/tool`], { cwd }).status).toBe(0);
    const elsewhere = scratch();
    const env = { PATH: `${join(cwd, `${odd}-bin`)}:/bin:/usr/bin`, NODE_OPTIONS: '--require ./missing' };
    expect(spawnSync('sh', ['-c', 'tool out:found'], { cwd: elsewhere, env, encoding: 'utf8' }).stdout).toBe('found');
    expect(fingerprint(elsewhere)).toEqual([]);
  });

  test('plays a sequence across processes, and starts over when written again', () => {
    const folder = directory({ '': { out: '1', sequence: [{ out: '2' }] } });
    const before = fingerprint(folder);
    const shim = shimOf(folder);
    const run = () => spawnSync(shim, { encoding: 'utf8' }).stdout;
    expect([run(), run(), run()]).toEqual(['1', '2', '2']);
    cli(['shim', folder, shim]);
    expect([run(), fingerprint(folder)]).toEqual(['1', before]);
  });

  test('converses, keeps the order of its streams, and can be cut short', async () => {
    const timeline = [
      { write: 'stderr', lines: 1 },
      { read: 'yes\n' },
      { write: 'stdout', lines: 1 },
      { write: 'stderr' },
      { pause: 3_600_000 },
      { write: 'stdout' },
    ];
    const shim = shimOf(
      directory({ '': { out: 'going\nnever\n', err: 'sure?\nwarning\n', timeline } }),
      '--timing',
      '1',
    );
    const child = spawn('sh', ['-c', 'exec "$0" 2>&1', shim]);
    const result = watch(child);
    await next(child.stdout, 'data');
    child.stdout.on('data', (chunk) => chunk.includes('warning') && child.kill());
    child.stdin.write('yes\n');
    expect(await result).toMatchObject({ stdout: 'sure?\ngoing\nwarning\n', signal: 'SIGTERM' });
  });

  test('shifts times', () => {
    const recorded_at = new Date(Date.now() - 86_400_000 - 60_000).toISOString();
    const shim = shimOf(directory({ '': { out: '2020-01-01T00:00', recorded_at } }), '--shift-times');
    expect(spawnSync(shim, { encoding: 'utf8' }).stdout).toMatch(/^2020-01-02T00:0[1-3]$/);
  });

  test.for(['tool', 'tool.progress'])('never replaces another file called %s', (name) => {
    const folder = scratch({ [name]: 'precious' });
    expect(cli(['shim', md5sumFixture, join(folder, 'tool')]).status).toBe(2);
    expect(readFileSync(join(folder, name), 'utf8')).toBe('precious');
  });
});

test('record --find-files also records the paths of --files', () => {
  const [folder, cwd] = [scratch(), scratch({ 'package.json': {} })];
  // A project that is not in the temporary folder, where all of the cwd would be watched.
  const env = { ...process.env, TMPDIR: scratch() };
  const args = [
    '--find-files',
    '--files',
    'dist',
    '--',
    'tool',
    'sh:mkdir $(echo di)st; echo a >$(echo di)st/a; echo b >$2',
    'named',
  ];
  expect(cli(['record', folder, ...args], { cwd, env }).status).toBe(0);
  expect(JSON.stringify(readIndex(folder))).toMatch(/"dist\/a".*"named"/);
});

test.runIf(canRun('script -qec true /dev/null'))(
  'a failure without the terminal that the caller gave gets a notice',
  () => {
    const inTerminal = (script) => {
      const line = `"${process.execPath}" "${cliPath}" record "${scratch()}" -- tool '${script}'`;
      return spawnSync('script', ['-qec', line, '/dev/null'], { encoding: 'utf8' }).stdout;
    };
    expect(inTerminal('sh:[ -t 1 ] || exit 1')).toContain('had pipes in place of the terminal');
    expect(inTerminal('exit:0')).toBe('');
    expect(cli(['record', scratch(), '--', 'tool', 'exit:1']).stderr).toBe('');
  },
);
