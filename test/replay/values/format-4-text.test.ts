// Recordings of format 4 hold hashes of masked text, so that text must stay as 0.4.0 made it. These hashes are its own.
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { exactContentOf } from '../../../src/replay/files/exact-content.js';
import { knownValues, shortDigest, withLabels } from '../../../src/replay/values/digest.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { newValues } from '../../../src/replay/values/values.js';
import { fill } from '../../support/credentials.js';

const [PASSWORD, COMMIT] = [fill('<a14>'), fill('<h40>')];
const KEPT = `postgres://ada:${PASSWORD}@localhost/test`;
const TEXTS = {
  'a password made of words': 'postgres://billing-api:billing-api@db\nimage=registry.test/billing-api:16\n',
  'a learned one': 'image=registry.test/orders-api:16\n',
  'a Secret': `kind: Secret\ndata:\n  redis: ${btoa('sesame')}\nstringData:\n  url: https://ada:${fill('<a12>')}@a.test\n`,
  'a password in a kept value': `${KEPT}\n`,
  'a commit': `commit ${COMMIT}\n\n    token: ${COMMIT}\n`,
  'an address': `token: 0x${COMMIT}\n`,
  'a row': `my-secret   ${fill('<h8>-<h4>-<h4>-<h4>-<h12>')}\n`,
};

beforeEach(() => {
  // The machine's own secrets must play no part.
  for (const name of Object.keys(process.env))
    if (/TOKEN|SECRET|PASS|KEY|AUTH|CREDENTIAL|_PAT$|_PWD$/i.test(name)) vi.stubEnv(name, undefined);
  vi.stubEnv('DB_PASSWORD', PASSWORD);
  onTestFinished(() => vi.unstubAllEnvs());
});

test('inputs and overwritten files are hashed as in 0.4.0', async () => {
  const hashes = Object.entries(TEXTS).map(([title, text]) => {
    const values = newValues(new Placeholders({}, { keep: [KEPT] }), undefined);
    values.ledger.learn('secret.url-password', 'orders-api');
    const input = shortDigest('', withLabels(text, values, knownValues(values), 4));
    const file = exactContentOf('a.txt', (take) => take(Buffer.from(text)), { ...values, asInFormat4: true });
    return `${title}: ${input} ${file.digest}\n`;
  });
  await expect(hashes.join('')).toMatchFileSnapshot('format-4/hashed.snap');
});
