// What the test processes tell `update`, made by hand.

/** By default a test that has called the tool, and has passed on its recording. */
export const attempt = (more = {}) => ({
  type: 'attempt',
  id: 'it',
  unit: more.id ?? 'it',
  title: more.id ?? 'it',
  section: 'tests',
  file: 'a.test.js',
  index: 'a.json',
  state: 'passed',
  records: false,
  hasRecording: true,
  called: ['tool'],
  isServed: false,
  firstCalls: [],
  missing: [],
  replaced: [],
  problems: [],
  ...more,
});

export const saved = (id = 'it') => ({ type: 'saved', id });

export const learned = (more = {}) => ({ type: 'learned', id: 'it', lists: { inAnyOrder: [], inOrder: [] }, ...more });

export function run(step, ...events) {
  return { step, events, status: events.some(({ state }) => state === 'failed') ? 1 : 0, output: '' };
}

/** Stands in for `TestRuns`. Each run has the next events of the script, and the last ones repeat. */
export function scriptedRuns(script, all = []) {
  const asked = [];
  const take = (step, ...words) => {
    const events = script[Math.min(asked.length, script.length - 1)];
    asked.push(words.flat().filter(Boolean).join(' '));
    return { ...run(step, ...events), endedAfter: events.endedAfter };
  };
  const keep = (kept) => all[all.push(kept) - 1];
  return {
    all,
    asked,
    keep,
    record: async (records, units) => keep(take('record', 'record', records, units)),
    trial: async () => keep(take('trial', 'trial')),
    learnWithoutLeftovers: () => undefined,
    learn: async () => keep(take('learn', 'learn')),
    replay: async () => keep(take('replay', 'replay')),
    ahead: async (tried, plan) =>
      take(
        plan?.step ?? 'replay',
        'ahead',
        plan?.hasStandIns ? 'with stand-ins' : plan?.step,
        tried,
        plan?.isClockExact && 'exact',
      ),
  };
}
