import { exec, execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import {
  describeError,
  describeResult,
  holdPauses,
  next,
  SYNC_TIMEOUT,
  sleep,
  thrownBy,
  timeOutAfterOutput,
  watch,
} from '../support/processes.js';
import { scenario, scenarioInCode } from './scenario.js';

const slow = ['out:early', 'sleep:1', 'out:late'];
const timed = { record: [slow], options: { timing: 1 } };
const { kill } = process;

const killedBy = async (send, options) => {
  const { env, release } = holdPauses();
  const child = spawn('tool', slow, { ...options, env });
  const seen = watch(child);
  await next(child.stdout, 'data');
  const result = send(child);
  release();
  return { result, killed: child.killed, ...(await seen), after: [child.exitCode, child.signalCode, child.kill()] };
};

scenario(
  'kill by name and by number',
  () => Promise.all([undefined, 'SIGKILL', 'sigint', 1, 9].map((signal) => killedBy((child) => child.kill(signal)))),
  {
    ...timed,
    expected: ['SIGTERM', 'SIGKILL', 'SIGINT', 'SIGHUP', 'SIGKILL'].map((signal) => ({ signal, stdout: 'early' })),
  },
);

scenario(
  'kill before anything has happened',
  async () => {
    const child = spawn('tool', ['sleep:0.2', 'out:never'], { env: holdPauses().env });
    return [child.kill(), child.kill('SIGTERM'), await watch(child)];
  },
  { record: [['sleep:0.2', 'out:never']] },
);

scenario(
  'signal 0, and signals that do no harm',
  () => Promise.all([0, 'SIGWINCH', 'SIGCONT'].map((signal) => killedBy((child) => child.kill(signal)))),
  timed,
);

scenario('SIGSTOP holds it until SIGCONT', async () => {
  const { env, release } = holdPauses();
  const child = spawn('tool', ['sleep:0.05', 'out:done'], { env });
  const seen = watch(child);
  child.kill('SIGSTOP');
  release();
  await sleep(250);
  const stopped = [child.exitCode, child.stdout.bytesRead];
  child.kill('SIGCONT');
  return [stopped, await seen];
});

scenario('an unknown signal', async () => {
  const child = spawn('tool', ['out:a']);
  return [describeError(thrownBy(() => child.kill('SIGNOPE'))), await watch(child)];
});

scenario(
  'process.kill, by pid and by group',
  () =>
    Promise.all([
      killedBy((child) => [process.kill(child.pid, 0), process.kill(child.pid)]),
      killedBy((child) => kill(child.pid, 'SIGKILL')),
      killedBy((child) => process.kill(-child.pid, 9), { detached: true }),
    ]),
  timed,
);

scenario(
  'process.kill after exit',
  async () => {
    const child = spawn('tool', []);
    await next(child, 'close');
    return describeError(thrownBy(() => process.kill(child.pid, 0)));
  },
  { expected: { code: 'ESRCH' } },
);

scenario(
  'AbortSignal',
  async () => {
    const controller = new AbortController();
    const during = await killedBy(() => controller.abort(), { signal: controller.signal, killSignal: 'SIGINT' });
    const before = await watch(spawn('tool', ['sleep:0.2'], { signal: AbortSignal.abort(), env: holdPauses().env }));
    return [during, before];
  },
  { ...timed, record: [slow, ['sleep:0.2']] },
);

scenario(
  'timeout',
  () => {
    const { env } = holdPauses();
    const viaCallback = (start) =>
      new Promise((resolve) =>
        timeOutAfterOutput((timeout) =>
          start({ timeout, env }, (error, stdout) => resolve([describeError(error), stdout])),
        ),
      );
    return Promise.all([
      watch(timeOutAfterOutput((timeout) => spawn('tool', slow, { timeout, env, killSignal: 'SIGKILL' }))),
      viaCallback((options, done) => execFile('tool', slow, options, done)),
      viaCallback((options, done) => exec(`tool ${slow.join(' ')}`, options, done)),
    ]);
  },
  { ...timed, expected: [{ signal: 'SIGKILL', stdout: 'early' }, ...Array(2).fill([{ killed: true }, 'early'])] },
);

const pastTimeout = SYNC_TIMEOUT + 1000;
const slower = ['out:early', `sleep:${pastTimeout / 1000}`, 'out:late'];

scenario(
  'timeout in sync forms',
  () => {
    const options = { timeout: SYNC_TIMEOUT, env: holdPauses().env };
    return [
      describeResult(spawnSync('tool', slower, { ...options, encoding: 'utf8' })),
      describeError(thrownBy(() => execFileSync('tool', slower, { ...options, killSignal: 'SIGKILL' }))),
    ];
  },
  { ...timed, record: [slower], expected: [{ stdout: 'early', error: { code: 'ETIMEDOUT' } }, { signal: 'SIGKILL' }] },
);

scenario('a timeout that is not reached', async () => [
  await watch(spawn('tool', ['out:a'], { timeout: 30_000 })),
  describeResult(spawnSync('tool', ['out:a'], { timeout: 30_000 })),
]);

for (const signal of ['KILL', 'TERM', 'SEGV', 'PIPE']) {
  scenario(
    `death by SIG${signal}`,
    async () => {
      const args = ['out:last words', `kill:${signal}`];
      const inShell = (shell, prefix = '') =>
        describeResult(spawnSync(`${prefix}tool 'out:last words' kill:${signal}`, { shell, encoding: 'utf8' }));
      return [
        await watch(spawn('tool', args)),
        describeResult(spawnSync('tool', args)),
        inShell(true),
        inShell('bash'),
      ];
    },
    { expected: [{ signal: `SIG${signal}` }, {}, {}, {}] },
  );
}

scenarioInCode(
  'SIGTERM ignored, then SIGKILL',
  { stdout: 'up', delay: Number.POSITIVE_INFINITY, ignoreSignals: ['SIGTERM'] },
  ['ignore:TERM', 'out:up', 'sh:exec sleep 60'],
  async (args) => {
    const child = spawn('tool', args);
    const seen = watch(child);
    await next(child.stdout, 'data');
    child.kill();
    await sleep(100);
    const survived = child.signalCode === null;
    child.kill('SIGKILL');
    return [survived, await seen];
  },
);

scenarioInCode(
  'a sync timeout whose signal is ignored',
  { stdout: 'up', delay: pastTimeout, ignoreSignals: true },
  ['ignore:TERM', 'out:up', `sleep:${pastTimeout / 1000}`],
  (args) => describeResult(spawnSync('tool', args, { timeout: SYNC_TIMEOUT })),
);
