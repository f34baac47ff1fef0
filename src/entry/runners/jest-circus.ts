// jest tells a set-up file nothing about its tests, so we read the tree that its runner keeps. It is the same from jest 27 on.
import { failure } from '../../base/model/errors.js';

export type TestFunction = (this: unknown, ...parameters: unknown[]) => unknown;

export interface CircusHook {
  type: 'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll';
  fn: TestFunction;
}

export interface CircusTest {
  type: 'test';
  name: string;
  parent: CircusBlock;
  fn: TestFunction;
  mode?: string;
  concurrent?: boolean;
  failing?: boolean;
  errors: unknown[];
  status?: string | null;
}

export interface CircusBlock {
  type: 'describeBlock';
  name: string;
  parent?: CircusBlock;
  children: (CircusBlock | CircusTest)[];
  hooks: CircusHook[];
}

export interface CircusState {
  rootDescribeBlock: CircusBlock;
  currentlyRunningTest?: CircusTest | null;
  unhandledErrors: unknown[];
  /** Absent where jest starts a concurrent test as it is declared. */
  maxConcurrency?: number;
}

export function circusState(): CircusState {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description === 'JEST_STATE_SYMBOL');
  const state = key && (Reflect.get(globalThis, key) as CircusState | undefined);
  if (state?.rootDescribeBlock) return state;
  throw failure(
    'USAGE',
    'call interceptSuite in a file that is listed under setupFilesAfterEnv, with jest 27 or later and its default test runner, jest-circus.',
  );
}

/** Swaps the contents of the hook objects, because jest has already made its list of the objects to run. */
export function moveLast({ hooks }: CircusBlock, fn: TestFunction): void {
  const own = hooks.find((hook) => hook.fn === fn) as CircusHook;
  const peers = hooks.filter(({ type }) => type === own.type);
  const contents = [...peers.filter((hook) => hook !== own), own].map((hook) => ({ ...hook }));
  for (const [position, hook] of peers.entries()) Object.assign(hook, contents[position]);
}
