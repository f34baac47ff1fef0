import { execSync, spawn, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import { afterEach, expect, test, vi } from 'vitest';
import {
  canRun,
  countRealRuns,
  holdPauses,
  next,
  PERMISSION,
  runScript,
  thrownBy,
  watch,
} from '../../support/processes.js';
import { root, scratch } from '../../support/scratch.js';

const env = () => ({ ...process.env, T: 'tool', LINE: 'tool a', BIN: join(root, 'test/support/bin'), REST: 'ool' });
const says = () => intercept('tool').on(() => true, { stdout: 'replayed' });
const PROBES = {
  'xargs -i': 'echo a | xargs -i true',
  flock: 'flock --version',
  taskset: 'taskset 1 true',
  stdbuf: 'stdbuf -oL true',
};
const lacksProgramOf = (line) =>
  Object.entries(PROBES).some(([words, probe]) => line.includes(words) && !canRun(probe));

afterEach(() => vi.unstubAllEnvs());

test.for([
  'true && name=tool; $name',
  'sudo env A=1 tool',
  'npx -y tool',
  'tool a; echo tool | sh',
  '"$(command -v tool)" a',
  'for c in tool; do $c; done',
  'x=$(echo a); eval "tool $x"',
  'x=$(echo a); sh -c "tool $x"',
  'echo tool | sh',
  'sh <<EOF\ntool\nEOF',
  'printf "true\\ntool\\n" | bash -s',
  'echo tool | xargs env',
  'echo tool | xargs -I{} {} a',
  'echo tool | xargs sh -c',
  'env -S "tool a"',
  'env $UNSET tool',
  'sudo -u nobody tool',
  'flock lock tool',
  'alias t=tool\nt',
  'tool() { command tool; }; tool',
  'echo `echo \\`tool\\``',
  'tool "unclosed',
  '<<` tool',
  "echo $'\\'; tool; #'",
  'set -- tool; "$@"',
  'find "$BIN" -name tool -exec {} \\;',
  'echo tool | . /dev/stdin',
])('refuses %j', async (line) => {
  const realRuns = countRealRuns();
  const tool = says();
  const options = { shell: true, env: env(), cwd: scratch() };
  const sync = spawnSync(line, options);
  // Where sh is bash, that one quote hides nothing.
  if (line.includes("$'") && !sync.error) return expect(realRuns()).toBe(0);
  const refusal = {
    code: 'ERR_CLI_REPLAY_SHELL',
    message: expect.stringMatching(/could run the real tool: .*To fix/s),
  };
  expect(sync.error).toMatchObject(refusal);
  expect((await watch(spawn(line, options))).error).toMatchObject(refusal);
  expect([thrownBy(() => tool.verify()).code, realRuns()]).toEqual([refusal.code, 0]);
});

test.for([
  "t'o'\\ol | cat",
  '$T | cat',
  '$LINE',
  'name=tool; $name',
  '. ~/profile.sh && tool',
  'alias other=$REST; tool',
  'tool | xargs -i printf %s {}',
  'flock "$HOME/lock" printf %s $(tool)',
  'eval "printf %s $(tool)"',
  't$REST | cat',
  '$UNSET tool | cat',
  'cd "$BIN" && ./tool',
  'dir=$BIN; "$dir"/tool',
  'to\\\nol | cat',
  'case a in a) tool;; esac',
  'x=$(tool); printf %s "$x"',
  'export X="$(tool)"; printf %s "$X"',
  // biome-ignore lint/suspicious/noTemplateCurlyInString: shell syntax
  'printf %s "${UNSET:-$(tool)}"',
  'env -i -u A -- B=1 tool',
  'timeout -s KILL --kill-after 9 20 nohup stdbuf -oL tool',
  'bash -ec "sh -c \'exec tool\'"',
  'bash -o pipefail -c "time -p tool" 2>/dev/null',
  'bash -c "[[ -n \\$(tool) ]] && (( \\$(tool | wc -c) )) && tool"',
])('substitutes %j', (line, { skip }) => {
  skip(lacksProgramOf(line));
  const realRuns = countRealRuns();
  says();
  expect([
    execSync(line, { env: { ...env(), HOME: scratch({ 'profile.sh': '' }) }, encoding: 'utf8' }),
    realRuns(),
  ]).toEqual(['replayed', 0]);
});

test.for([
  'echo tool',
  'x=echo; $x tool',
  'taskset 1 echo tool',
  'echo "a; tool" # tool',
  'command -v tool',
  'timeout 9 echo tool',
  'echo tool | xargs echo',
  'x=echo; $x tool.txt my-tool',
  'cat <<EOF\ntool\nEOF',
])('a mention runs for real: %j', (line, { skip }) => {
  skip(lacksProgramOf(line));
  const real = execSync(line);
  const tool = says();
  expect([execSync(line), tool.calls]).toEqual([real, []]);
});

test('simple lines start no process', async () => {
  const { stdout } = await runScript(
    `replay.intercept('tool').on(['a b', 'x'], { stdout: 'in-process' });
    const line = 'set -euo pipefail;A=1 tool $\\'a b\\' "$X" 2>&1 </dev/null # c';
    console.log(String(cp.execSync(line, { shell: '/bin/bash', env: { X: 'x' } })));`,
    { flags: [PERMISSION, '--allow-fs-read=*'] },
  );
  expect(stdout).toBe('in-process\n');
});

test('lists of registered commands and plain builtins start no process', async () => {
  const { stdout } = await runScript(
    `replay.intercept('tool').on(['up'], ({ stdin }) => ({ stdout: String(stdin.read()).toUpperCase() }))
       .on([], ({ cwd, env }) => ({ stdout: cwd + env.A }));
     console.log(String(cp.execSync('export A=a; false || cd /usr && tool | tool up; exit 0; tool')));`,
    { flags: [PERMISSION, '--allow-fs-read=*'] },
  );
  expect(stdout).toBe('/USRA\n');
});

test('neither arguments nor the temporary folder become shell syntax, and NODE_OPTIONS is left to the command', () => {
  const cwd = scratch();
  const odd = join(cwd, "it's $(touch made) `touch made`");
  mkdirSync(odd);
  vi.stubEnv('TMPDIR', odd);
  const tool = says();
  execSync('tool \'$(touch made)\' "$TMPDIR" | cat && test ! -e made', {
    cwd,
    env: { ...process.env, NODE_OPTIONS: '--no-such-flag' },
  });
  expect(tool.calls).toMatchObject([
    { args: ['$(touch made)', odd], env: { NODE_OPTIONS: '--no-such-flag', PATH: process.env.PATH } },
  ]);
});

test('a background command is answered after its shell has gone', async () => {
  let answered = (_args) => {};
  const heard = new Promise((resolve) => (answered = resolve));
  intercept('tool').on(['late'], ({ args }) => answered(args));
  const { env, release } = holdPauses();
  const line = '(while [ -e "$TOOL_HOLD" ]; do sleep 0.05; done; tool late) &';
  await next(spawn(line, { shell: true, env, stdio: 'ignore' }), 'close');
  release();
  expect(await heard).toEqual(['late']);
});

test('a line leaves no temporary files, even when the helper thread is first to remove one', async () => {
  const temporary = scratch();
  const loseTheRace = `const fs = require('node:fs'), { unlinkSync } = fs;
    fs.unlinkSync = (path) => { unlinkSync(path); unlinkSync(path); };`;
  const { stdout } = await runScript(
    "replay.intercept('tool').on([], { stdout: 'ran' }); console.log(String(cp.execSync('tool | cat')));",
    {
      flags: ['--require', join(scratch({ 'race.cjs': loseTheRace }), 'race.cjs')],
      env: { ...process.env, TMPDIR: temporary },
    },
  );
  expect([stdout, readdirSync(temporary)]).toEqual(['ran\n', []]);
});
