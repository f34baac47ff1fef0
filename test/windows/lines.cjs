const assert = require('node:assert/strict');
const { execFileSync, execSync, spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { describe, test } = require('node:test');
const { Worker } = require('node:worker_threads');
const { intercept, restoreAll } = require('cli-replay');
const { bin, realRuns, scenario, scratch, summary, watch } = require('./support.cjs');

const WORDS = ['say', 'two words', 'a&b', '(c)'];
const inShell = (line, cwd) =>
  summary(spawnSync(line, { shell: true, cwd, env: { ...process.env, NAME: 'tool', BOTH: 'tool args' } }));

/** The real tool prints its arguments. An answer in code prints those in `calls`, and both must be the same. */
function sameArguments(name, run) {
  test(name, async (t) => {
    t.after(restoreAll);
    const real = await run();
    assert.match(JSON.stringify(real), /\[.*\]/);
    const before = realRuns();
    intercept('tool').on(
      () => true,
      ({ args }) => ({ stdout: `${JSON.stringify(args.slice(1))}\n` }),
    );
    assert.deepEqual([await run(), realRuns()], [real, before]);
  });
}

describe('a registered command is answered', () => {
  sameArguments('through cross-spawn', () => summary(require('cross-spawn').sync('tool', ['args', ...WORDS])));
  sameArguments('through execa', async () => (await (await import('execa')).execa('tool', ['args', ...WORDS])).stdout);
  sameArguments(
    'through tinyexec',
    async () => (await (await import('tinyexec')).x('tool', ['args', ...WORDS])).stdout,
  );
  sameArguments(
    'through nano-spawn',
    async () => (await (await import('nano-spawn')).default('tool', ['args', 'say'])).stdout,
  );
  sameArguments(
    'through @actions/exec',
    async () =>
      (await (await import('@actions/exec')).getExecOutput('tool', ['args', ...WORDS], { silent: true })).stdout,
  );
  sameArguments('through cmd /c with a list of arguments', () =>
    summary(spawnSync('cmd', ['/c', 'tool', 'args', 'two words'])),
  );
  for (const line of [
    '@TOOL.CMD args "a b" c',
    'to^ol args a',
    '%NAME% args %NAME:~1,2%',
    '%BOTH% a',
    '<nul tool args a',
    `"${bin}\\tool" args ok && echo x`,
    'cd . && tool args "a b"',
    'tool args a | more',
    '(tool args a) & call tool args b',
    'if exist missing (tool args no) else tool args yes',
    'for %i in (a b) do @tool args %i',
  ]) {
    sameArguments(line, () => inShell(line));
  }
});

test('a line that hides the command is refused', (t) => {
  t.after(restoreAll);
  const before = realRuns();
  intercept('tool');
  for (const line of [
    'start /b /wait tool args',
    'echo tool args | cmd',
    `for /f %i in ('tool args') do echo %i`,
    'cmd /c tool args',
  ])
    assert.equal(inShell(line).code, 'ERR_CLI_REPLAY_SHELL', line);
  assert.deepEqual([inShell('echo tool').stdout, realRuns()], ['tool\r\n', before]);
});

describe('recording', () => {
  const modes = ['live', 'record'];
  scenario('a .cmd', async () => [inShell('tool args "a b" "c&d"'), await watch(spawn('tool fail', { shell: true }))], {
    modes,
    expected: /c&d.*"status":3/,
  });
  scenario(
    'a .bat, with a redirection',
    (cwd) => [inShell('old args a >out.txt', cwd), fs.readFileSync(path.join(cwd, 'out.txt'), 'utf8')],
    { command: 'old' },
  );
  scenario('a list and a pipeline', () => inShell('cd . && tool args "a b" "c&d" | tool upper || echo failed'), {
    expected: /A B.*C&D/,
  });
  scenario(
    'descendants under onPath',
    (cwd) => {
      fs.writeFileSync(path.join(cwd, 'outer.cmd'), '@call tool args inner\r\n@echo done\r\n');
      return [
        String(execSync('outer', { cwd })),
        String(
          execFileSync(process.execPath, [
            '-e',
            "process.stdout.write(require('child_process').execSync('tool args node'))",
          ]),
        ),
      ];
    },
    { onPath: true, expected: /inner.*done.*node/ },
  );

  scenario(
    'a script that runs the tool by a quoted name, from another folder',
    (cwd) => {
      fs.writeFileSync(path.join(cwd, 'outer.cmd'), '@"program" exit.js\r\n');
      fs.writeFileSync(path.join(cwd, 'exit.js'), 'process.exit(3)');
      return inShell('outer', cwd);
    },
    { command: 'program', onPath: true, expected: /"status":3/ },
  );

  test('a stub adds no variable to its call', (t) => {
    t.after(restoreAll);
    const cwd = scratch();
    fs.writeFileSync(path.join(cwd, 'outer.cmd'), '@call tool\r\n');
    const tool = intercept('tool', { onPath: true }).otherwise({});
    execSync('outer', { cwd });
    assert.equal(tool.calls[0].env.CLI_REPLAY_STUB, undefined);
  });

  for (const [name, lines, notices] of [
    ['runs an .exe without call', ['@echo off', 'program -v', 'echo done'], ['outer.cmd:2']],
    ['does so under a condition', ['@if 1==1 "program" -v', '@echo done'], ['outer.cmd:1']],
    ['starts a script that does so', ['@call "%~dp0inner.bat"'], ['inner.bat:1']],
    ['enters the folder of such a script', ['@cd /d "sub"', '@call deeper'], ['deeper.cmd:1']],
    ['says call', ['@call program -v', '@echo done'], []],
    ['has nothing more to do', ['@program -v', 'rem done', ''], []],
    ['ends there for real too', ['@tool args a', '@echo done'], []],
  ])
    test(`under onPath, a script that ${name} gets ${notices.length > 0 ? 'a' : 'no'} notice`, (t) => {
      t.after(restoreAll);
      const cwd = scratch();
      fs.writeFileSync(path.join(cwd, 'outer.cmd'), lines.join('\r\n'));
      fs.writeFileSync(path.join(cwd, 'inner.bat'), '@program -v\r\n@echo done\r\n');
      fs.mkdirSync(path.join(cwd, 'sub'));
      fs.copyFileSync(path.join(cwd, 'inner.bat'), path.join(cwd, 'sub', 'deeper.cmd'));
      for (const command of ['program', 'tool']) intercept(command, { onPath: true }).otherwise({});
      const write = t.mock.method(process.stderr, 'write', () => true);
      inShell('outer', cwd);
      const printed = write.mock.calls.map((call) => call.arguments[0]).join('');
      assert.deepEqual(printed.match(/\w+\.\w+:\d+(?= runs program without "call")|runs tool/g) ?? [], notices);
    });

  test('onPath keeps the rest of Path in a worker thread', async () => {
    const { PATH, Path = PATH, ...others } = process.env;
    const source = `const { intercept } = require('cli-replay'), { execSync } = require('node:child_process');
      const absent = intercept('absent', { onPath: true }).otherwise({});
      const found = String(execSync('tool args found'));
      absent.restore();
      require('node:worker_threads').parentPort.postMessage([found, process.env.PATH, process.env.Path]);`;
    const [seen] = await once(new Worker(source, { eval: true, env: { ...others, Path } }), 'message');
    assert.deepEqual(seen, ['["found"]\n', undefined, Path]);
  });

  test('passthrough runs a .cmd', (t) => {
    t.after(restoreAll);
    intercept('tool', undefined, { onMiss: 'passthrough' });
    assert.equal(inShell('tool args a').stdout, '["a"]\n');
  });

  test('a tool that is not installed is found under onPath, and gone after restore', () => {
    const before = process.env.PATH;
    const absent = intercept('absent', undefined, { onPath: true }).on([], { stdout: 'answered' });
    const file = require('which').sync('absent');
    assert.equal(require('cross-spawn').sync(file, [], { cwd: scratch() }).stdout.toString(), 'answered');
    absent.restore();
    assert.deepEqual([process.env.PATH, fs.existsSync(file)], [before, false]);
  });
});
