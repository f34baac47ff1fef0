// Real recordings of the Python package, which are not part of this repository.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { corpus, replayCorpus } from '../../support/corpus.mjs';

const inCorpus = (path) => join(corpus, 'tests/config/mock-op', path);
const op = (...args) => spawnSync('op', ['--format', 'json', ...args]);

describe.skipIf(!existsSync(corpus))('the corpus in ../shared/corpus', () => {
  test('every entry replays byte for byte through all six functions', async () => {
    expect(await replayCorpus(intercept)).toEqual({ entries: 37, stale: 4 });
  });

  test('signing in changes the answer of whoami', () => {
    intercept('op', inCorpus('responses-svc-acct-not-yet-auth/svc-acct-not-yet-auth-state-config.json'));
    expect([op('whoami'), op('item', 'template', 'list'), op('whoami')].map(({ status }) => status)).toEqual([1, 0, 0]);
  });

  test('editing a document changes what get returns', () => {
    intercept('op', inCorpus('responses-document-edit/document-edit-state-config.json'));
    const input = readFileSync(join(corpus, 'stdin/replacement_image_01.png'));
    const get = () => op('document', 'get', 'example document 01', '--vault', 'Test Data 2').stdout;
    expect(get()).toHaveLength(1830);
    execFileSync(
      'op',
      ['--format', 'json', 'document', 'edit', 'p7rtertk6746yb6tm5fc2zf66i', '--vault', 'Test Data 2'],
      { input },
    );
    expect(get()).toEqual(input);
  });
});
