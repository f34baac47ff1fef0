// Also the whole of what a child process loads, so it imports nothing of ours.
// sinon's fake timers do not fit: they have one time for the process, and a test could not install its own over them.

import type { Stats } from 'node:fs';

/** On a moved `Date`: the one that it stands for. */
const REAL_DATE = Symbol.for('cli-replay.real-date');
const TIMES_OF_A_FILE = ['atime', 'mtime', 'ctime', 'birthtime'];
/** A later time was not given by the file system, but by code that asked a moved clock. */
const FILE_CLOCK_SLACK_MILLISECONDS = 60_000;

type Method = (this: object, ...parameters: unknown[]) => unknown;
type Zoned = Record<'toPlainDateTime' | 'toPlainDate' | 'toPlainTime', () => unknown>;
interface Temporal {
  Now: Record<string, Method>;
  Instant: { fromEpochMilliseconds(time: number): { toZonedDateTimeISO(zone: unknown): Zoned } };
}

/** Adds `offset()` to the present time of `Date`, `Intl` and `Temporal`. Returns the undo, unless `Date` is not the system's. */
export function moveDate(offset: () => number): (() => void) | undefined {
  const Real = Date;
  if (!isNative(Real)) return undefined;
  const realNow = Real.now;
  // A spy on the real method is the test's own clock.
  const now = (): number => (isNative(realNow) && Real.now === realNow ? realNow() + offset() : Real.now());
  function Moved(...parameters: unknown[]): unknown {
    if (!new.target) return new Real(now()).toString();
    return Reflect.construct(Real, parameters.length > 0 ? parameters : [now()], new.target);
  }
  const { prototype, parse, UTC } = Real;
  Object.assign(Moved, { prototype, [REAL_DATE]: Real });
  for (const [name, value] of Object.entries({ now, parse, UTC, name: Real.name, length: Real.length }))
    Object.defineProperty(Moved, name, { value, writable: true, configurable: true });

  // While the test's fake stands in our place, the others are left as they would be without us.
  const present = (): number | undefined => (Object.is(globalThis.Date, Moved) ? now() : undefined);
  const undos = [
    redefine(globalThis, 'Date', { value: Moved }),
    redefine(prototype, 'constructor', { value: Moved }),
    ...moveIntl(present),
    ...moveTemporal(present),
  ];
  return () => {
    for (const undo of undos) undo();
  };
}

export function isDateMoved(): boolean {
  return Object.hasOwn(Date, REAL_DATE);
}

function moveIntl(present: () => number | undefined): (() => void)[] {
  const { prototype } = Intl.DateTimeFormat;
  const { formatToParts } = prototype;
  const boundFormat = Object.getOwnPropertyDescriptor(prototype, 'format')?.get as () => Intl.DateTimeFormat['format'];
  function get(this: Intl.DateTimeFormat): Intl.DateTimeFormat['format'] {
    const format = boundFormat.call(this);
    return (date = present()) => format(date);
  }
  function value(this: Intl.DateTimeFormat, date = present()): Intl.DateTimeFormatPart[] {
    return formatToParts.call(this, date);
  }
  return [redefine(prototype, 'format', { get }), redefine(prototype, 'formatToParts', { value })];
}

function moveTemporal(present: () => number | undefined): (() => void)[] {
  const { Now, Instant } = (Reflect.get(globalThis, 'Temporal') ?? {}) as Partial<Temporal>;
  if (!Now || !Instant) return [];
  const zoned = (time: number, zone: unknown = Intl.DateTimeFormat().resolvedOptions().timeZone): Zoned =>
    Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(zone);
  const moved: Record<string, (time: number, zone: unknown) => unknown> = {
    instant: (time) => Instant.fromEpochMilliseconds(time),
    zonedDateTimeISO: zoned,
    plainDateTimeISO: (time, zone) => zoned(time, zone).toPlainDateTime(),
    plainDateISO: (time, zone) => zoned(time, zone).toPlainDate(),
    plainTimeISO: (time, zone) => zoned(time, zone).toPlainTime(),
  };
  return Object.entries(moved).map(([name, at]) => {
    const real = Now[name];
    const value = (zone: unknown): unknown => {
      const time = present();
      return time === undefined ? real?.call(Now, zone) : at(time, zone);
    };
    return redefine(Now, name, { value });
  });
}

/** Makes the files that are written from `since` on look so much newer, through every form of `stat`. Returns the undo. */
export function moveFileTimes(stats: Stats, since: number, offset: number): () => void {
  const prototype = Object.getPrototypeOf(stats) as object;
  const Real: DateConstructor = Reflect.get(Date, REAL_DATE) ?? Date;
  // Node assigns each field as it makes the object, which a setter on the prototype sees. Its newer lines derive the dates.
  const names = TIMES_OF_A_FILE.flatMap((name) => [name, `${name}Ms`]).filter((name) => !(name in prototype));
  const realNow = Real.now;
  for (const name of names) {
    const set = function (this: object, given: number | Date): void {
      const time = Number(given);
      const isMoved = time >= since && time <= realNow() + FILE_CLOCK_SLACK_MILLISECONDS;
      const value = !isMoved ? given : typeof given === 'number' ? time + offset : new Real(time + offset);
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    };
    Object.defineProperty(prototype, name, { set, configurable: true });
  }
  return () => {
    for (const name of names) Reflect.deleteProperty(prototype, name);
  };
}

/** The undo leaves alone what somebody else has put there since. */
export function redefine(owner: object, name: string, change: PropertyDescriptor): () => void {
  const original = Object.getOwnPropertyDescriptor(owner, name) as PropertyDescriptor;
  // In full, since the global object of a context, as under jest, would make it read-only for good.
  Object.defineProperty(owner, name, { ...original, ...change });
  return () => {
    const { value, get } = Object.getOwnPropertyDescriptor(owner, name) ?? {};
    if ((get ?? value) === (change.get ?? change.value)) Object.defineProperty(owner, name, original);
  };
}

function isNative(method: object): boolean {
  return /^function \w+\(\) \{ \[native code\] \}$/.test(Function.prototype.toString.call(method));
}
