import { fork, spawn } from 'node:child_process';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { intercept } from 'cli-replay';
import { execaNode } from 'execa';
import { describe, expect, test } from 'vitest';
import { describeError, next, runScript } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

/** `source` is a real module that does what `answer` describes. It must look the same answered, and passed through. */
function forked(name, source, answer, observe) {
  test(name, async () => {
    const module = join(scratch({ 'worker.cjs': source }), 'worker.cjs');
    const real = await observe(module);
    expect(real).toBeDefined();
    const worker = intercept('worker.cjs', { fork: true, strict: true }).otherwise(answer);
    expect(await observe(module), 'answered').toStrictEqual(real);
    expect(worker.calls).toHaveLength(1);
    const live = intercept('worker.cjs', { fork: true, mode: 'live' });
    expect(await observe(module), 'live').toStrictEqual(real);
    expect(live.calls[0].messages).toStrictEqual(worker.calls[0].messages);
  });
}

/** Every event with the state of the channel at that time, until some turns after the exit. */
async function eventsOf(child) {
  const events = [];
  for (const name of ['spawn', 'message', 'disconnect', 'exit', 'close', 'error'])
    child.on(name, (first, ...rest) =>
      events.push([
        name,
        name === 'error' ? describeError(first) : first,
        ...rest,
        child.connected,
        Boolean(child.channel),
      ]),
    );
  await Promise.race([next(child, 'exit'), next(child, 'close')]);
  for (let turn = 0; turn < 20; turn++) await nextTurn();
  // The system may report the end of the channel and that of the process in either order.
  const [exit, disconnect] = ['exit', 'disconnect'].map((name) => events.findIndex(([each]) => each === name));
  if (exit !== -1 && exit < disconnect)
    events.splice(disconnect, 0, [...events.splice(exit, 1)[0].slice(0, 3), false, false]);
  return events;
}

const start = (module, options) => fork(module, { execArgv: [], ...options });
const ECHO = "process.on('message', (message) => process.send(message))";
async function echo({ nextMessage, send }) {
  for (;;) await send(await nextMessage());
}

forked(
  'messages come in order, and then disconnect, exit and close',
  "process.send('a'); process.send({ b: [1] }); process.send(null); process.exitCode = 3",
  { messages: ['a', { b: [1] }, null], exitCode: 3 },
  (module) => eventsOf(start(module)),
);

forked('the fields of the child', '', {}, async (module) => {
  const child = start(module, { silent: true });
  const { connected, spawnargs, spawnfile, stdio, channel } = child;
  const seen = { connected, spawnargs, spawnfile, stdio: stdio.map(Boolean), keys: Object.keys(child).sort() };
  await next(child, 'close');
  return { ...seen, channel: channel.constructor.name, methods: [child.send.length, typeof child.disconnect] };
});

const VALUES = [
  { at: new Date(0), no: undefined, nan: Number.NaN },
  Buffer.from('é\n'),
  new Map([[1, 2]]),
  'a\nb',
  0,
  false,
];
for (const serialization of ['json', 'advanced']) {
  forked(`${serialization}: values in both directions, and the callback of send`, ECHO, echo, async (module) => {
    const child = start(module, { serialization });
    const seen = [];
    for (const value of [...VALUES, 'x'.repeat(2 ** 20)]) {
      const order = [];
      order.push(child.send(value, (error) => order.push(['called back', error])));
      order.push(...(await next(child, 'message')));
      seen.push(order);
    }
    child.kill();
    return [seen, await eventsOf(child)];
  });

  forked(`${serialization}: what send refuses`, ECHO, echo, async (module) => {
    const child = start(module, { serialization });
    const errors = [undefined, () => {}, { big: 1n }, { run() {} }, Symbol.iterator].map((value) => {
      try {
        return child.send(value);
      } catch ({ code, message }) {
        return [code, message];
      }
    });
    child.kill();
    await next(child, 'close');
    return errors;
  });
}

forked("after the caller's disconnect the worker exits, and Node emits no close", ECHO, echo, async (module) => {
  const child = start(module);
  child.send('a');
  child.once('message', () => child.disconnect());
  return eventsOf(child);
});

forked(
  'the child disconnects and goes on; send and disconnect then fail',
  'process.disconnect(); process.stdin.resume()',
  async ({ disconnect }) => {
    await disconnect();
    return { readsStdin: true };
  },
  async (module) => {
    const child = start(module, { silent: true });
    const events = eventsOf(child);
    await next(child, 'disconnect');
    const results = [child.send('a'), describeError(await new Promise((done) => child.send('b', done)))];
    child.disconnect();
    child.stdin.end();
    return [results, await events];
  },
);

forked(
  'a message waits for the first listener',
  "process.send('early'); console.log('sent'); process.on('message', () => {})",
  async ({ send, stdout, nextMessage }) => {
    await send('early');
    stdout.write('sent\n');
    await nextMessage();
  },
  async (module) => {
    const child = start(module, { silent: true });
    await next(child.stdout, 'data');
    const message = await next(child, 'message');
    child.kill('SIGKILL');
    return [message, await next(child, 'close')];
  },
);

forked('a start that fails', '', { spawnError: 'ENOENT' }, (module) =>
  eventsOf(start(module, { execPath: '/nowhere/node' })),
);

forked(
  'an AbortSignal',
  "process.send('up'); setInterval(() => {}, 1000)",
  { messages: ['up'], delay: Number.POSITIVE_INFINITY },
  (module) => {
    const controller = new AbortController();
    return eventsOf(start(module, { signal: controller.signal }).on('message', () => controller.abort('enough')));
  },
);

forked('spawn of Node with a channel in the place of stdin', "process.send('a')", { messages: ['a'] }, (module) =>
  eventsOf(spawn(process.execPath, ['--require', 'node:os', module], { stdio: ['ipc', 'ignore', 'ignore'] })),
);

test.for([{ serialization: 'xml' }, { stdio: ['ipc', 'ipc'] }])("bad options get Node's error: %j", (options) => {
  const errorOf = () => {
    try {
      start('worker.cjs', options);
    } catch (error) {
      return describeError(error);
    }
  };
  const real = errorOf();
  intercept('worker.cjs', { fork: true }).otherwise({});
  expect([errorOf(), real?.code]).toEqual([real, expect.any(String)]);
});

test.for([
  ['child.unref()', 'message'],
  ['child.unref(); child.channel.unref()', ''],
  ['child.unref(); child.disconnect()', ''],
])('whether the channel keeps the parent alive: %s', async ([release, output]) => {
  // A message that is not waited for must come after the parent's exit, however slow that is.
  const delay = output ? 1000 : 60_000;
  const source = `setTimeout(() => process.send('a', () => process.exit()), ${delay});
    process.on('disconnect', () => process.exit());`;
  const module = join(scratch({ 'w.cjs': source }), 'w.cjs');
  const script = `const child = cp.fork(${JSON.stringify(module)}, { stdio: 'ignore' });
    child.on('message', () => process.stdout.write('message')); ${release}`;
  const answer = `replay.intercept('w.cjs', { fork: true }).otherwise(({ send }) =>
    new Promise((done) => setTimeout(done, ${delay}).unref()).then(() => send('a')));`;
  const results = await Promise.all([runScript(script), runScript(answer + script)]);
  expect(results.map(({ stdout }) => stdout)).toEqual([output, output]);
});

describe('execa', () => {
  forked(
    'ipcOutput',
    "console.log(process.argv[2]); process.send(new Set([1])); process.send('b')",
    ({ args }) => ({ stdout: `${args[0]}\n`, messages: [new Set([1]), 'b'] }),
    async (module) => {
      const { ipcOutput, stdout, exitCode } = await execaNode(module, ['a']);
      return { ipcOutput, stdout, exitCode };
    },
  );

  forked(
    'ipcInput, sendMessage and getOneMessage',
    "let count = 0; process.on('message', (message) => process.send(message + 1, () => ++count === 2 && process.exit()))",
    async ({ nextMessage, send }) => {
      for (const _ of [1, 2]) await send((await nextMessage()) + 1);
    },
    async (module) => {
      const child = execaNode(module, { ipcInput: 1 });
      const first = await child.getOneMessage();
      const [second] = await Promise.all([child.getOneMessage(), child.sendMessage(first * 10)]);
      return [first, second, (await child).ipcOutput];
    },
  );
});
