import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { labelledForms, withLabels } from '../../../src/replay/values/digest.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { secretVariables } from '../../../src/replay/values/secret-variables.js';
import { newValues } from '../../../src/replay/values/values.js';
import { catchNotices, everythingIn, fill, githubToken } from '../../support/credentials.js';
import { recordTool, withTool } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

test.for([
  ['TOKEN_ENCODING', 'cl100k_base', false],
  ['MAX_TOKENS', '1000000000', false],
  ['S3_KEY', 'reports/2024.csv', false],
  ['S3_KEY', fill('uploads/<h32>.png'), false],
  ['ROUTING_KEY', 'orders.created', false],
  ['GOOGLE_CREDENTIALS', 'service-account.json', false],
  ['MAPS_KEY', fill('<a24>'), true],
  ['TOKEN_FOR_STAGING', fill('<h32>'), true],
  ['DB_PASSWORD', 'correct-horse-battery', true],
  ['DB_PASSWORD_PROD', 'john.smith', true],
  ['GH_TOKEN_2', 'chosen-by-a-person', true],
  ['PIN_SECRET', '1234567890', true],
])('%s=%s is secret: %s', ([name, value, isSecret]) => {
  expect(secretVariables([`${name}=${value}`]).has(value)).toBe(isSecret);
});

const valuesWith = (variables) => ({
  ...newValues(new Placeholders({}, { keep: [] }), undefined),
  call: { args: [], cwd: '/', env: Object.entries(variables).map((pair) => pair.join('=')) },
});
const config = ({ GH_TOKEN, S3_KEY }) => `token=${GH_TOKEN}\nexport ${S3_KEY}\n`;

test.for([
  [{ GH_TOKEN: githubToken(2) }, true],
  [{ GH_TOKEN: 'dummy' }, true],
  [{ GH_TOKEN: 'x' }, true],
  [{ S3_KEY: 'reports/2025.csv' }, false],
  [{ GH_TOKEN: 'dummy', S3_KEY: 'reports/2025.csv' }, false],
])('a hash of format 4 holds under %o: %s', ([changes, holds]) => {
  const recorded = { GH_TOKEN: githubToken(1), S3_KEY: 'reports/2024.csv' };
  const today = { ...recorded, ...changes };
  const hashed = withLabels(config(recorded), valuesWith(recorded), new Map(), 4);
  expect([...labelledForms(config(today), valuesWith(today), new Map(), 4)].includes(hashed)).toBe(holds);
});

test('a hash of format 4 leaves out a secret that is encoded, and keeps the text beside it', () => {
  const hashed = (token, user) => {
    const text = `${encodeURIComponent(token)} ${Buffer.from(`${token}:${user}`).toString('base64')}`;
    return withLabels(text, valuesWith({ A_TOKEN: token }), new Map(), 4);
  };
  expect(hashed(fill('<a20>/+'), 'ada')).toBe(hashed('stand-in', 'ada'));
  expect(hashed(fill('<a20>/+'), 'ada')).not.toBe(hashed('stand-in', 'bob'));
});

test.for([
  ['for a shell', (value) => `'${value.replaceAll("'", "'\\''")}'`],
  ["by Node's inspect", (value) => inspect(`"\`${value}`)],
])('a secret that is quoted %s is masked in a recording, as it is in a message', async ([, quote]) => {
  catchNotices();
  const [folder, secret, today] = [scratch(), fill("<a8>'<a9>"), "to'day-1"];
  const print = (value) => {
    const env = { ...process.env, A_PASSWORD: value, SOURCE: join(scratch({ text: quote(value) }), 'text') };
    return execFileSync('tool', ['sh:cat "$SOURCE"'], { env, encoding: 'utf8' });
  };
  await recordTool(folder, () => print(secret));
  expect(everythingIn(folder)).not.toContain(secret.slice(-9));
  expect(await withTool(folder, {}, () => print(today))).toBe(quote(today));
});

test.for([
  [{ GH_TOKEN: 'dummy' }, undefined],
  [{ GH_TOKEN: githubToken(2) }, undefined],
  [{ S3_KEY: 'reports/2025.csv' }, expect.stringMatching(/config has other content[\s\S]*S3_KEY has another value/)],
])("under strict, %o in the call's variables and in a file", async ([changes, error]) => {
  const { record, strict } = project();
  const testsWith = (env) => ({
    a: ({ sh, temp }) => {
      const cwd = temp();
      writeFileSync(join(cwd, 'config'), config(env));
      sh('cat config >/dev/null', { cwd, env });
    },
  });
  const recorded = { GH_TOKEN: githubToken(1), S3_KEY: 'reports/2024.csv' };
  await record(testsWith(recorded));
  expect((await strict(testsWith({ ...recorded, ...changes }))).errors.a).toEqual(error);
});
