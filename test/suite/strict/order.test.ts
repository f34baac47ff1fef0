import { exec, spawn } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { project } from '../../support/suite-harness.js';

/** Records the first variant, without learning, and returns the error of each in strict replay. */
async function replays(variants, body) {
  const suite = project();
  const tests = (variant) => ({ it: (context) => body(context, variant) });
  expect((await suite.record(tests(variants[0]))).errors).toEqual({});
  const errors = [];
  for (const variant of variants) errors.push((await suite.strict(tests(variant))).errors.it);
  return errors;
}
const OUT_OF_ORDER = expect.stringContaining('out of order');

/** Ways to run a call and wait for it. */
const WAITS = {
  execFile: ({ shAsync }, step) => shAsync(`echo ${step}`),
  sync: async ({ sh }, step) => sh(`echo ${step}`),
  execa: (_, step) => execa('tool', [`out:${step}`]),
  'a list': (_, step) => promisify(exec)(`true && tool out:${step}`),
  'a callback, and then a timer': (_, step) =>
    new Promise((resolve) =>
      spawn('tool', [`out:${step}`], { stdio: 'ignore' }).on('exit', () => setTimeout(resolve, 1)),
    ),
  'a call, and then a file': async ({ shAsync }, step, cwd) =>
    writeFile(join(cwd, step), await shAsync(`echo ${step}`)),
};

describe.for(Object.keys(WAITS))('waiting for %s', (way) => {
  test('two chains may take turns in any way, and each keeps its own order', async () => {
    const variants = [
      { late: 'b' },
      { late: 'a' },
      {},
      { late: 'b', steps: [1, 3, 2] },
      { late: 'a', steps: [2, 1, 3] },
    ];
    const errors = await replays(variants, async (context, { late, steps = [1, 2, 3] }) => {
      const cwd = context.temp();
      const chain = async (name, other) => {
        // Timers alone make the delay, so that the late chain does not wait for any call.
        do await sleep(1);
        while (name === late && !done.has(other));
        for (const step of name === 'a' ? steps : [1, 2, 3]) await WAITS[way](context, name + step, cwd);
        done.add(name);
      };
      const done = new Set();
      await Promise.all([chain('a', 'b'), chain('b', 'a')]);
    });
    expect(errors).toEqual([undefined, undefined, undefined, OUT_OF_ORDER, OUT_OF_ORDER]);
  });

  test('a call after both chains needs both', async () => {
    const errors = await replays([false, true], async (context, isEarly) => {
      const run = (step) => WAITS[way](context, step, context.temp());
      const chain = async (name) => [await run(`${name}1`), await run(`${name}2`)];
      if (isEarly)
        await chain('b')
          .then(() => run('end'))
          .then(() => chain('a'));
      else await Promise.all([chain('a'), sleep(100).then(() => chain('b'))]).then(() => run('end'));
    });
    expect(errors).toEqual([undefined, OUT_OF_ORDER]);
  });
});

test('calls in lines that the real shell runs keep their order', async () => {
  const errors = await replays(['ab', 'ba'], async (_, steps) => {
    for (const step of steps) await promisify(exec)(`tool out:${step} | sort`);
  });
  expect(errors).toEqual([undefined, OUT_OF_ORDER]);
});

function pauses(seed) {
  let state = seed;
  return () => {
    state = (state * 75 + 74) % 65_537;
    return sleep(state % 12);
  };
}

test.for([
  ['differ from the start', (at) => [`echo init ${at}`, 'cat name', `echo push ${at}`]],
  ['begin alike', (at) => ['echo init >state', 'cat name', `echo push ${at}`]],
  ['are alike until the last call', (at) => ['echo init >state', 'cat state', 'cat state', `cat name; echo ${at}`]],
])('six chains in folders of their own, which %s, replay with any pauses', async ([, stepsOf]) => {
  const variants = [1, 2, 3, 4, 5, 6].map((seed) => ({ seed })).concat({ seed: 7, isLate: true });
  const errors = await replays(variants, async ({ temp, shAsync }, { seed, isLate }) => {
    const pause = pauses(seed);
    const chain = async (at) => {
      const cwd = temp();
      for (const step of stepsOf(at)) {
        const write = () => step.startsWith('cat name') && writeFile(join(cwd, 'name'), `chain ${at}`);
        await pause();
        if (!isLate) await write();
        const output = await shAsync(step, { cwd });
        if (isLate) await write();
        else if (step.startsWith('cat name')) expect(output).toContain(`chain ${at}`);
      }
    };
    await Promise.all([0, 1, 2, 3, 4, 5].map(chain));
  });
  expect(errors).toEqual([...Array(6).fill(undefined), expect.stringContaining('the file name is missing')]);
});

test('chains that make the same call in one folder may take turns in any way', async () => {
  const errors = await replays([1, 2, 3, 4, 5, 6], async ({ shAsync }, seed) => {
    const pause = pauses(seed);
    const chain = async (name) => {
      for (const step of [`${name}1`, 'status', `${name}2`]) await pause().then(() => shAsync(`echo ${step}`));
    };
    await Promise.all(['a', 'b', 'c'].map(chain));
  });
  expect(errors).toEqual(Array(6).fill(undefined));
});

test('a pool may go on after whichever call ends first', async () => {
  const errors = await replays([0], async ({ shAsync }) => {
    const queue = ['sleep 0.2; echo a', 'echo b', 'echo c', 'echo d'];
    const worker = async () => {
      while (queue.length > 0) await shAsync(queue.shift());
    };
    await Promise.all([worker(), worker()]);
  });
  expect(errors).toEqual([undefined]);
});

test('chains that differ only in an id each keep their own order', async () => {
  const suite = project();
  const tests = (seed, last = ['build', 'ship']) => ({
    async it({ shAsync }) {
      const pause = pauses(seed);
      const chain = async (steps, delay) => {
        const id = crypto.randomUUID();
        await sleep(delay);
        for (const step of ['create', ...steps]) await pause().then(() => shAsync(`echo ${step}`, { words: [id] }));
      };
      await Promise.all([chain(['build', 'ship'], 0), chain(['build', 'ship'], 0), chain(last, 30)]);
    },
  });
  let seed = 0;
  await suite.update(() => tests(seed++));
  for (; seed < 6; seed++) {
    expect((await suite.strict(tests(seed))).errors).toEqual({});
    expect((await suite.strict(tests(seed, ['ship', 'build']))).errors).toEqual({ it: OUT_OF_ORDER });
  }
});
