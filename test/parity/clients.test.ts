import { getExecOutput } from '@actions/exec';
import crossSpawn from 'cross-spawn';
import { execa, $ as execa$, execaSync } from 'execa';
import nanoSpawn from 'nano-spawn';
import { simpleGit } from 'simple-git';
import { x } from 'tinyexec';
import { $ } from 'zx';
import { describeResult, holdPauses, inTurns, timeOutAfterOutput, watch } from '../support/processes.js';
import { scenario } from './scenario.js';

const talk = () => inTurns(['out:one\\n', 'err:two\\n', 'out:three\\n']);
const failing = ['err:broke', 'exit:4'];
const slow = ['out:early', 'sleep:1'];
const pick = (names) => (result) => Object.fromEntries(names.map((name) => [name, result[name]]));

const execaFields = pick([
  'stdout',
  'stderr',
  'all',
  'exitCode',
  'signal',
  'failed',
  'timedOut',
  'isTerminated',
  'isMaxBuffer',
  'message',
]);

scenario(
  'execa',
  async () => [
    execaFields(await execa('tool', talk(), { all: true })),
    await execa('tool', failing).catch(execaFields),
    execaFields(await execa('tool', ['cat'], { input: 'piped in' })),
    execaFields(await execa$`tool out:piped`.pipe`tool cat`.pipe`cat`),
    execaFields(await execa('tool', talk(), { lines: true })),
    execaFields(await execa('tool out:shell', { shell: true })),
    execaFields(execaSync('tool', failing, { reject: false })),
    execaFields(execaSync('tool', ['cat'], { input: 'sync in' })),
  ],
  { expected: [{ all: 'one\ntwo\nthree' }, { exitCode: 4 }, {}, { stdout: 'piped' }, {}, {}, {}, {}] },
);

scenario(
  'execa: timeout and kill',
  async () => {
    const { env } = holdPauses();
    const killed = execa('tool', slow, { env, reject: false });
    killed.stdout.once('data', () => killed.kill('SIGINT'));
    const timedOut = timeOutAfterOutput((timeout) => execa('tool', slow, { env, timeout }));
    return [await timedOut.catch(execaFields), execaFields(await killed)];
  },
  { record: [slow], options: { timing: 1 } },
);

scenario('zx', async () => {
  const fields = pick(['stdout', 'stderr', 'stdall', 'exitCode', 'signal', 'ok']);
  const quiet = $({ quiet: true, nothrow: true });
  return [
    fields(await quiet`tool ${talk()}`),
    fields(await quiet`tool ${failing}`),
    fields(await quiet`tool args ${"it's"} ${'a b\n$c'} ${''}`),
    fields(await quiet({ input: 'in' })`tool cat`),
    fields(await quiet`tool out:a`.pipe(quiet`tool cat`)),
    fields(await quiet`tool count:3 | tail -1`),
    fields($.sync`tool out:sync`),
  ];
});

scenario('tinyexec', async () => {
  const fields = pick(['stdout', 'stderr', 'exitCode']);
  const lines = [];
  for await (const line of x('tool', talk())) lines.push(line);
  return [
    fields(await x('tool', talk())),
    fields(await x('tool', failing)),
    lines,
    fields(await x('tool', ['out:a']).pipe('tool', ['cat'])),
  ];
});

scenario('nano-spawn', async () => {
  const fields = pick(['stdout', 'stderr', 'output', 'exitCode', 'message']);
  return [
    fields(await nanoSpawn('tool', talk())),
    await nanoSpawn('tool', failing).catch(fields),
    fields(await nanoSpawn('tool', ['cat'], { stdin: { string: 'in' } })),
    fields(await nanoSpawn('tool', ['out:a']).pipe('tool', ['cat'])),
  ];
});

scenario('cross-spawn', async () => [
  await watch(crossSpawn('tool', talk())),
  describeResult(crossSpawn.sync('tool', failing)),
]);

scenario('simple-git', async (cwd) => {
  const git = simpleGit(cwd, { binary: 'tool' });
  return [await git.raw(['out:main']), await git.raw(failing).catch(({ message }) => message)];
});

scenario('@actions/exec', async () => [
  await getExecOutput('tool', talk(), { silent: true }),
  await getExecOutput('tool', failing, { silent: true, ignoreReturnCode: true }),
  await getExecOutput('tool', ['cat'], { silent: true, input: Buffer.from('in') }),
]);
