import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { generatedParts, mayBeGenerated, withMkdtempSuffix } from '../../../src/replay/values/generated-names.js';
import { scratch } from '../../support/scratch.js';

const UUID = '3f2b8c1e-9a4d-4e6f-8b7a-1c2d3e4f5a6b';

function partsOf(name, { mode, onlyMkdtemp, call } = {}) {
  const path = join(scratch(), name);
  if (mode) {
    mkdirSync(path);
    chmodSync(path, mode);
  }
  return generatedParts(name, path, onlyMkdtemp, call).map(
    ({ kind, start, end }) => `${kind} ${name.slice(start, end)}`,
  );
}

test.for([
  ['package-lock.json', []],
  [`job-${UUID}.log`, [`$UUID ${UUID}`]],
  ['log-2024-05-06.txt', ['$TIME 2024-05-06']],
  ['run-1715000000', ['$TIME 1715000000']],
  ['ab1715000000', ['$RANDOM ab1715000000']],
  ['1715000000cd', ['$RANDOM 1715000000cd']],
  ['ab1715000000123', ['$TIME 1715000000123']],
  ['V1StGXR8_Z5jdHi6B-myT.png', ['$RANDOM V1StGXR8_Z5jdHi6B-myT']],
  ['out-x7Qz9K', ['$ID x7Qz9K']],
  ['out-629177', ['$RANDOM 629177']],
  ['upload629177317', ['$RANDOM 629177317']],
  ['face629177317', ['$RANDOM face629177317']],
  ['x7Qz9K-2024-05-06', ['$ID x7Qz9K', '$TIME 2024-05-06']],
])('the generated parts of %s', ([name, parts]) => {
  expect(partsOf(name)).toEqual(parts);
});

test("a caller's pid is generated, however short", () => {
  expect(partsOf('lock-42', { call: { callers: [42] } })).toEqual(['$RANDOM 42']);
});

describe.skipIf(process.platform === 'win32')('a folder', () => {
  test.for([
    ['test-folder', 0o700, ['$ID folder']],
    ['test-folder', 0o755, []],
    ['tmp.x7Qz9Kp2Wv', 0o700, ['$RANDOM x7Qz9Kp2Wv']],
    ['run-1715000000', 0o700, ['$TIME 1715000000']],
    ['2024-05-06folder', 0o700, ['$TIME 2024-05-06', '$ID folder']],
  ])('named %s with mode %i', ([name, mode, parts]) => {
    expect(partsOf(name, { mode })).toEqual(parts);
  });

  test.for([
    ['2024-05-06-x7Qz9K', 0o700, ['$ID x7Qz9K']],
    ['2024-05-06-x7Qz9K', 0o755, []],
    ['test-folder', 0o700, []],
  ])('named %s with mode %i, when only mkdtemp counts', ([name, mode, parts]) => {
    expect(partsOf(name, { mode, onlyMkdtemp: true })).toEqual(parts);
  });
});

describe('a name that is not on disk', () => {
  const partsOffDisk = (name, path = `/nowhere/${name}`) => withMkdtempSuffix(generatedParts(name, path), name, path);

  test.for(['job-', '', 'tmp.'])('from mkdtemp with the prefix "%s" misses in at most 1 of 50 replays', (prefix) => {
    const letters = fc.constantFrom(...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789');
    const suffix = fc.noBias(fc.string({ unit: letters, minLength: 6, maxLength: 6 }));
    const pairs = fc.sample(fc.tuple(suffix, suffix), { seed: 37, numRuns: 5000 });
    const misses = pairs.filter(([recorded, today]) => {
      const [part] = partsOffDisk(prefix + recorded);
      return part?.start !== prefix.length || !mayBeGenerated(part.kind, today, false);
    });
    expect(misses.length).toBeLessThanOrEqual(pairs.length / 50);
  });

  test.for([
    ...['backup', 'Python', 'README', 'myRepo', 'repoTwo', 'folderB', 'testDB', 'jQuery', 'GitHub', 'sha256'],
    ...['job-output', 'doesNotExist', 'nodeModules', 'postgresql', 'Dockerfile', 'CMP0002', 'x-mysqld'],
  ])('%s is made of words', (name) => {
    expect(partsOffDisk(name)).toEqual([]);
  });

  test('gets no closer look where the disk shows that mkdtemp did not make it', () => {
    const name = 'job-woTEKA';
    expect(partsOffDisk(name)).toHaveLength(1);
    expect(partsOffDisk(name, join(scratch({ [name]: '' }), name))).toEqual([]);
  });
});
