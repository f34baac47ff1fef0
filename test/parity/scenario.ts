import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { countRealRuns, recordTool, withTool } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

/**
 * Runs `observe` against the real program, while recording, and replayed. What it returns must be equal each time.
 * `record` lists calls to record whole, for a scenario that cuts them short. `files` are laid in a new cwd for each run.
 */
export function scenario(name, observe, { record = [], options = {}, files = {}, expected } = {}) {
  test(name, async () => {
    const realRuns = countRealRuns();
    const folder = scratch();
    const inNewFolder = async (task) => {
      const cwd = scratch(files);
      return { cwd, seen: await task(cwd, { ...options, placeholders: { CWD: cwd } }) };
    };
    const { seen: real } = await inNewFolder((cwd) => observe(cwd));
    expect(real).toBeDefined();
    if (expected) expect(real).toMatchObject(expected);

    const recorded = await inNewFolder((cwd, settings) => recordTool(folder, () => observe(cwd), settings));
    expect(recorded.seen, 'while recording').toStrictEqual(real);
    for (const args of record) {
      await inNewFolder((cwd, settings) =>
        recordTool(folder, () => spawnSync('tool', args, { cwd, maxBuffer: 2 ** 30 }), settings),
      );
    }

    const before = realRuns();
    const replayed = await inNewFolder((cwd, settings) =>
      withTool(folder, settings, async (tool) => {
        const seen = await observe(cwd);
        tool.verify();
        return seen;
      }),
    );
    expect(replayed.seen, 'replayed').toStrictEqual(real);
    expect(realRuns(), 'real runs during replay').toBe(before);
  });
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
