// jest starts its fake timers from the `Date` of the realm outside the test, and vitest puts back the `Date` that it found
// as it loaded. Neither would see a moved clock.

import { runInThisContext } from 'node:vm';
import { builtin, realProcess } from './builtins.js';
import type { Cancel, FakeClock } from './clock.js';
import { processTime } from './file-clock.js';
import { redefine } from './move-time.js';

type Method = (this: object, ...parameters: unknown[]) => unknown;
type FakeTimers = Record<'useFakeTimers' | 'useRealTimers', Method>;

/** Makes their fake timers start at `now()`, and calls `areGone` each time that they have been taken away. */
export function followFakeTimers(now: () => number, areGone: () => void): Cancel {
  const around = (owner: FakeTimers, name: keyof FakeTimers, before: () => Cancel): Cancel => {
    const original = owner[name];
    const value: Method = function (...parameters) {
      const after = before();
      try {
        return original.apply(this, parameters);
      } finally {
        after();
      }
    };
    return redefine(owner, name, { value });
  };
  const [ofJest, vi] = [fakeTimersOfJest(), Reflect.get(globalThis, '__vitest_index__')?.vi as FakeTimers | undefined];
  const undos = [
    ...ofJest.map((owner) =>
      around(owner, 'useFakeTimers', () => redefine(runInThisContext('Date'), 'now', { value: now })),
    ),
    ...[...ofJest, vi ?? []].flat().map((owner) => around(owner, 'useRealTimers', () => areGone)),
  ];
  return () => {
    for (const undo of undos) undo();
  };
}

/** Empty where jest's modules are hidden from us, as they are before Node 20.16. */
function fakeTimersOfJest(): FakeTimers[] {
  if (process === realProcess) return [];
  const loaded = Reflect.get(builtin('module'), '_cache') as Record<string, NodeJS.Module> | undefined;
  return Object.entries(loaded ?? {}).flatMap(([path, { exports }]) =>
    /[\\/]@jest[\\/]fake-timers[\\/]build[\\/]index\.js$/.test(path) ? (exports.ModernFakeTimers?.prototype ?? []) : [],
  );
}

let lastOffset = 0;

/** For a fake clock that was started before the test's clock, as for a whole file. One that shows a time of its own stays. */
export function moveFakeClock(offset: number): void {
  const { clock } = Date as { clock?: FakeClock };
  const showsThisRun = (movedBy: number): boolean => {
    const age = processTime() - ((clock as FakeClock).now - movedBy);
    return age >= -1 && age <= realProcess.uptime() * 1000;
  };
  const movedBy = clock && [lastOffset, 0].find(showsThisRun);
  if (movedBy !== undefined) clock?.setSystemTime(clock.now - movedBy + offset);
  lastOffset = offset;
}
