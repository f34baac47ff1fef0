import { failure } from '../../base/model/errors.js';
import { tolerate } from '../../base/platform/files.js';
import type { SnapshotState } from './snapshots.js';

type Hook = (task: () => void) => void;

export interface JestGlobals {
  expect: {
    extend(added: object): void;
    getState(): { testPath: string; snapshotState?: SnapshotState & { _updateSnapshot?: string; unmatched: number } };
  };
  test: { concurrent: unknown };
  beforeAll: Hook;
  beforeEach: Hook;
  afterEach: Hook;
  afterAll: Hook;
}

export function jestGlobals(): JestGlobals {
  if ('afterAll' in globalThis) return globalThis as unknown as JestGlobals;
  // With injectGlobals off, only jest's own loader has them. Outside jest, that package throws a plain Error.
  const imported = tolerate(['MODULE_NOT_FOUND', 'Error'], () => require('@jest/globals') as JestGlobals);
  if (imported) return imported;
  throw failure(
    'USAGE',
    'load this entry point from a file that is listed under setupFilesAfterEnv in the config of jest.',
  );
}
