import { spawnSync } from 'node:child_process';
import { isDeepStrictEqual } from 'node:util';
import { expect, inject, test } from 'vitest';
import { runs } from '../properties/arbitraries.js';
import { countRealRuns, md5, recordTool, withTool } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { withStalls } from '../support/stalls.js';

const SEEDS_FOR_REAL = 40;

/**
 * Runs `observe` against the real program, while recording, and replayed. What it returns must be equal each time.
 * `record` lists calls to record whole, for a scenario that cuts them short. `files` are laid in a new cwd for each run.
 */
export function scenario(name, observe, { expected, ...setUp } = {}) {
  if (inject('stalls')) return test(`${name}, with stalls`, () => holdsWithStalls(name, runsOf(observe, setUp)));
  test(name, async () => {
    const realRuns = countRealRuns();
    const run = runsOf(observe, setUp);
    const real = await run.real();
    expect(real).toBeDefined();
    if (expected) expect(real).toMatchObject(expected);

    const folder = scratch();
    expect(await run.record(folder), 'while recording').toStrictEqual(real);
    const before = realRuns();
    expect(await run.replay(folder), 'replayed').toStrictEqual(real);
    expect(realRuns(), 'real runs during replay').toBe(before);
  });
}

/** The three ways to run a scenario. Each takes a function that runs the observation, and may disturb it. */
function runsOf(observe, { record = [], options = {}, files = {} }) {
  const inNewFolder = (task) => {
    const cwd = scratch(files);
    return task(cwd, { ...options, placeholders: { CWD: cwd } });
  };
  const plainly = (task) => task();
  return {
    real: (around = plainly) => inNewFolder((cwd) => around(() => observe(cwd))),
    async record(folder, around = plainly) {
      const seen = await inNewFolder((cwd, settings) => recordTool(folder, () => around(() => observe(cwd)), settings));
      for (const args of record) {
        await inNewFolder((cwd, settings) =>
          recordTool(folder, () => spawnSync('tool', args, { cwd, maxBuffer: 2 ** 30 }), settings),
        );
      }
      return seen;
    },
    replay: (folder, around = plainly) =>
      inNewFolder((cwd, settings) =>
        withTool(folder, settings, async (tool) => {
          const seen = await around(() => observe(cwd));
          tool.verify();
          return seen;
        }),
      ),
  };
}

/** Wherever the real process gives one result with and without the stalls of a seed, replay must give it too. */
async function holdsWithStalls(name, run) {
  const real = await run.real();
  const folder = scratch();
  await run.record(folder);
  const { seed: first, numRuns } = runs(2);
  for (let round = 0; round < numRuns; round++) {
    const seed = first + round + Number.parseInt(md5(name).slice(0, 6), 16);
    const stalled = (task) => withStalls(seed, task);
    const replayed = await run.replay(folder, stalled).catch((error) => error);
    if (isDeepStrictEqual(replayed, real)) continue;
    if (await canStallsChange(run, real, seed)) return;
    expect(replayed, `seed ${seed}`).toStrictEqual(real);
  }
}

/** A real process has events of its own, so one seed stalls it in other places than a replay. This tries many. */
async function canStallsChange(run, real, firstSeed) {
  for (let seed = firstSeed; seed < firstSeed + SEEDS_FOR_REAL; seed++) {
    const seen = await run.real((task) => withStalls(seed, task)).catch((error) => error);
    if (!isDeepStrictEqual(seen, real)) return true;
  }
  return false;
}

/** For an answer in code: `realArgs` make the real program do what `answer` describes. */
export function scenarioInCode(name, answer, realArgs, observe) {
  test(name, async () => {
    const realRuns = countRealRuns();
    const real = await observe(realArgs);
    const before = realRuns();
    const replayed = await withTool(undefined, {}, (tool) => {
      tool.on(() => true, answer);
      return observe(realArgs);
    });
    expect(real).toBeDefined();
    expect(replayed).toStrictEqual(real);
    expect(realRuns()).toBe(before);
  });
}
