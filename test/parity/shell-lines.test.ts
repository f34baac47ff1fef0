import { exec, spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import {
  describeResult,
  hasProc,
  holdPauses,
  next,
  SYNC_TIMEOUT,
  timeOutAfterOutput,
  watch,
} from '../support/processes.js';
import { filesIn } from '../support/scratch.js';
import { scenario } from './scenario.js';

const files = { 'a.txt': 'alpha\n', 'b.txt': 'beta\n', 'sub/c.txt': 'gamma\n' };
const env = () => ({ ...process.env, HOME: '/home/some one', ONE: 'one', TWO: 'two words', EMPTY: '', NAME: 'tool' });
const talk = "'out:one\\n' drain 'err:two\\n' drain 'out:three\\n'";

/** bash reports a killed command with its pid and its words, which in a whole line start with those of the stub. */
const withoutJobDetails = (text) => text.replace(/ +\d+ (Killed|Terminated).*?(tool )/g, ' $1 $2');
const comparable = ({ stderr, output, ...result }) => ({
  ...result,
  stderr: withoutJobDetails(stderr),
  output: output?.map((text) => text && withoutJobDetails(text)),
});

/** Async, then sync, with the files that each leaves. */
const line = (text, shell = '/bin/sh') =>
  scenario(
    `${shell}: ${text}`,
    async (cwd) => {
      const left = () => filesIn(cwd).map((name) => [name, readFileSync(join(cwd, name), 'utf8')]);
      const child = spawn(text, { shell, cwd, env: env() });
      child.stdin.end();
      const seen = [child.spawnargs, comparable(await watch(child)), left()];
      const sync = spawnSync(shell, ['-c', text], { cwd, env: env(), encoding: 'utf8' });
      return [...seen, comparable(describeResult(sync)), left()];
    },
    { files },
  );

describe('simple lines', () => {
  for (const shell of ['/bin/sh', 'bash']) {
    for (const text of [
      `tool args 'a b' "c \\"d\\"" e\\ f '' ""`,
      "tool args $'a\\tb\\n\\x41'",
      'tool args a # a comment',
      'tool args a \\\n  b',
      // biome-ignore lint/suspicious/noTemplateCurlyInString: shell syntax
      'tool args $ONE "$TWO" ${ONE}s $EMPTY "$UNSET" ~ ~/x \'~\'',
      'ONE=changed tool env:ONE',
      '$NAME out:named',
      `tool ${talk} 2>&1`,
      `tool ${talk} >out 2>&1`,
      `tool ${talk} 2>&1 >out`,
      `tool ${talk} >>a.txt 2>/dev/null`,
      `tool ${talk} 1>&2`,
      'tool cat <a.txt',
      'tool cat </dev/null',
      'tool cat <missing',
      'tool out:a >missing/out',
      'tool err:no exit:3',
    ]) {
      line(text, shell);
    }
  }
  line('set -euo pipefail;tool args $ONE', 'bash');
  line('set -euo pipefail;tool args $UNSET', 'bash');
  line('set -euo pipefail;tool args');
  line('echo tool');
  line('command -v no-tool || echo "tool a" | cat');
});

describe('whole lines', () => {
  for (const text of [
    'tool count:5 | head -1',
    'tool count:100000 | head -1',
    'cd sub && tool show:c.txt || tool out:other',
    'cd missing 2>/dev/null && tool out:no || tool err:yes exit:5',
    'echo "$(tool out:a)" `tool out:b`',
    'for name in a b; do tool show:$name.txt; done',
    'tool args *.txt $TWO',
    'env A=1 tool env:A',
    'exec tool out:replaced exit:6',
    "printf 'b\\\\na\\\\n' | tool 'sh:sort /dev/stdin'",
    'tool cat <a.txt | cat; tool out:a <&- | cat',
    'umask 077; tool sh:umask',
    // Without /proc a tool gets only the input descriptors that it names. test/macos has the refusal of the others.
    hasProc ? "tool fd3:three 'sh:cat <&4' 3>out 4<a.txt | cat" : 'tool fd3:three show:/dev/fd/4 3>out 4<a.txt | cat',
    'set -x; tool out:a; A=1 tool env:A; true',
    'cd missing && tool out:no; tool out:yes\ncd sub\ntool sh:ls kill:9; exit',
    'seq 30000 | tool cat err:end | tail -1',
    'tool count:30000 2>&1 >/dev/null; (tool err:a drain count:2000 2>&1) | cksum',
    "tool out:a kill:PIPE; echo $?; tool kill:TERM; echo $?; tool 'out:%s\\\\0377-' exit:255",
    'tool count:3 | tool cat | tool size',
    'command tool out:a; timeout 20 tool out:b; nice -n 1 tool out:c',
    'echo a b | xargs -n1 tool args; echo c | xargs -I{} tool args {}',
    "find sub -name '*.txt' -exec tool args {} \\;",
    "eval 'tool out:evaluated'; sh -c 'tool args \"$1\" | cat' sh nested",
    'ls *.txt | while read -r name; do tool show:$name; done',
    'tool cat <<EOF\nhere $(tool out:doc)\nEOF',
    'f() { tool args "$@"; }; f x y; if tool exit:1; then echo yes; else echo no; fi',
    `(tool ${talk}) 2>&1 | cat`,
    'tool out:background >out & wait; cat out',
    'tool kill:9; echo $?',
    'trap "tool out:trapped" EXIT; echo $PATH',
  ]) {
    line(text);
  }
  line('set -o pipefail; tool out:a exit:3 | cat; diff <(tool out:a) <(tool out:b) >/dev/null; echo $?', 'bash');
  line('! tool out:a &>out', 'bash');
  line("set -x; tool out:a; set +x; tool 'sh:diff $2 $3; exit' <(echo a) <(echo b)", 'bash');

  scenario('wrappers without a shell', async () => [
    await watch(spawn('env', ['A=1', 'tool', 'env:A'], { stdio: ['ignore', 'pipe', 'pipe'] })),
    describeResult(spawnSync('xargs', ['tool', 'args'], { input: 'a b' })),
    describeResult(spawnSync('timeout', [`${SYNC_TIMEOUT / 1000}`, 'tool', 'out:early', 'sh:exec sleep 60'])).status,
  ]);

  scenario("the line's own stdin", async () => [
    spawnSync('cd . && tool cat', { shell: true, input: 'sync' }).stdout,
    await new Promise((resolve) => exec('cd . && tool cat', (_error, stdout) => resolve(stdout)).stdin.end('async')),
    await new Promise((resolve) => exec('cd . && tool out:unread', (_error, stdout) => resolve(stdout))),
  ]);

  scenario(
    'a conversation through a line',
    async () => {
      const child = spawn("cd . && tool 'out:Name? ' ask", { shell: true });
      const seen = watch(child);
      await next(child.stdout, 'data');
      child.stdin.write('ann\n');
      return seen;
    },
    { expected: { stdout: 'Name? got ann\n' } },
  );

  for (const text of ['cd . && tool out:a sleep:1', 'tool out:a sleep:1; true', 'tool out:a sleep:1 | cat']) {
    scenario(`a timeout that leaves the command behind: ${text}`, async () => {
      const { env, release } = holdPauses();
      const child = timeOutAfterOutput((timeout) => spawn(text, { shell: true, env, timeout })).on('exit', release);
      const { code, signal, stdout } = await watch(child);
      return [code, signal, stdout];
    });
  }

  scenario(
    'a signal to the stub',
    async () => {
      const graceful = 'sh:trap "echo bye; exit 7" TERM; echo ready; while :; do sleep 0.02; done';
      const child = spawn('env', ['tool', graceful], { stdio: ['ignore', 'pipe', 'pipe'] });
      const seen = watch(child);
      await next(child.stdout, 'data');
      child.kill();
      return seen;
    },
    { expected: { stdout: 'ready\nbye\n', code: 7 } },
  );

  scenario('a sync timeout', () =>
    describeResult(spawnSync('tool out:a; sleep 20', { shell: true, timeout: SYNC_TIMEOUT })),
  );
});
