// What is masked without being declared, and what only looks as if it should be.
import { execFileSync, spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { findProblems } from '../../../src/entry/cli/check.js';
import { CallMasker } from '../../../src/replay/values/call-masker.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { newValues } from '../../../src/replay/values/values.js';
import { catchNotices, everythingIn, fill, githubToken, setVariable } from '../../support/credentials.js';
import { recordTool, withTool } from '../../support/processes.js';
import { directory, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const base64 = (text) => Buffer.from(text).toString('base64');
const placeholders = new Placeholders({}, { keep: [] });
const stored = (text) => new CallMasker(newValues(placeholders, undefined)).text(text, 'answer');
const problemsWith = (out) => findProblems(join(directory({ a: { out } }), 'response-directory.json')).problems;

/** Has the tool print bytes that the call does not supply. */
function issue(content) {
  const env = { ...process.env, ISSUED: join(scratch({ content }), 'content') };
  return execFileSync('tool', ['sh:cat "$ISSUED"'], { env });
}

let notices = () => '';
beforeEach(() => {
  notices = catchNotices();
});

test.for([
  'docker://alpine:3.19@sha256:<h64>',
  'oci://nginx:1.25@sha256:<h64>',
  'Authorization: Bearer header is missing',
  'Authorization: Basic realm="staging"',
  'const _authToken = config.get(key)',
  'xapp-status-applet',
  'authorization: authorization.k8s.io/v1',
  'https://PlatformEngineeringTeam@host.test/a',
  '{"NextToken": "<a40>", "nextPageToken": "<a40>", "ClientToken": "<h32>", "cacheKey": "<h40>"}',
  '{"token_id": "<h32>", "public_key": "<b43>=", "author": "<h40>", "secretName": "default-token-<l12>"}',
  '"ARN": "arn:aws:secretsmanager:eu-west-1:1:secret:<h8>-<h4>-<h12>"',
  'const token = getAccessTokenFromHeader; password: process.env.DATABASE_PASSWORD',
  'ICMP_FILTER_PASS    = 0x1\nIPV6_2292PKTOPTIONS = 0x6\n',
  'token: IPV6_RECVERR_RFC4884',
  '"jsonwebtoken": "9.0.2-beta.20240101.<h7>"',
  'image: vault/secret:<h40>',
  'secret_sha256: <h64>',
  'checksum/secret: <h64>',
  'password.js: <h40>',
  'imagePullSecret: regcred-<l14>',
  'refs/heads/fix-password <h40>',
  'Revert the new token <h40>',
  'Set-Cookie: theme=<a24>',
  'token: 12345678901234567890',
  '{"sensitive": false, "type": "string", "value": "<a24>"}',
  'NAME   TOKENS   COMMIT\napp    12       <h40>\n',
])('%s is left alone', (shape) => {
  const text = fill(shape);
  expect([stored(text), placeholders.hide(text), problemsWith(text)]).toEqual([text, text, []]);
});

test.for([
  ['columns', 'ID   API KEY   COMMIT\n1    $         %\n2    none      %\n'],
  ['bars', '+--+--+\n|| Id | SessionToken ||\n|+----+-----+|\n|| % |   $ ||\n'],
  ['a box', '│ Commit │ Password │\n├────────┼──────────┤\n│ % │ $ │\n'],
  ['CSV', 'user,note,password\r\n%,,$\r\n'],
  ["a spreadsheet's CSV", '\ufeffPassword;Commit\r\n$;%\r\n'],
  ['loose CSV', 'commit, password,\n\n%, $,\n'],
  ['quoted CSV', '"Note","Api key","Commit"\n"a, b","$","%"\n'],
  ['rows', 'Key       Value\ntoken     $\naccessor  %\n'],
])('in a table of %s, only the cell whose name says so is masked', ([, shape]) => {
  const table = (secret) => shape.replaceAll('%', fill('<h40>')).replace('$', secret);
  expect(stored(table(fill('<a32>')))).toBe(table('{{secret.keyed#1}}'));
});

test('a value that 1Password conceals is masked with its escapes, and where the code passes it on', () => {
  const password = `red"fox\\${fill('<a8>')}`;
  const item = JSON.stringify({ id: 'password', type: 'CONCEALED', label: 'password', value: password }, null, 2);
  expect(stored(`${item}\n${password}`)).toMatch(/"\{\{json:\((secret\.1password-field#1)\)\}\}"\n\}\n\{\{\1\}\}$/);
});

test.for([
  ["Docker's auth, with a token", githubToken(1), (login) => `{"auths":{"a.test":{"auth":"${login}"}}}`],
  ["Docker's auth, with a password", fill('<a14>'), (login) => `{"auths":{"a.test":{"auth":"${login}"}}}`],
  ['a Kubernetes Secret', githubToken(1), (login) => `kind: Secret\ndata:\n  settings: ${login}\n`],
])('base64 in %s is masked, and replays as base64 of the same form', async ([, secret, around]) => {
  const [folder, text] = [scratch(), around(base64(`ada:${secret}`))];
  await recordTool(folder, () => issue(text));
  const played = (await withTool(folder, {}, () => issue(''))).toString();
  for (const written of [everythingIn(folder), played, placeholders.hide(text)])
    expect(written).not.toContain(base64(`ada:${secret}`).slice(-16, -4));
  const login = Buffer.from(/[\w+/=]{20,}/.exec(played)[0], 'base64').toString();
  expect(login).toMatch(/^\w{3}:/);
  expect([played, login.length]).toEqual([around(base64(login)), `ada:${secret}`.length]);
  expect(problemsWith(text)).toEqual([expect.stringMatching(/holds the value of secret\./)]);
});

test.for(['client-key-data', 'private_key'])('a private key in base64 under %s is reported, and kept', async (name) => {
  const key = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  const [folder, text] = [scratch(), `${name}: ${base64(key)}\n`];
  await recordTool(folder, () => issue(text));
  expect(notices()).toMatch(/stdout of `tool .*` holds a private key/);
  expect((await withTool(folder, {}, () => issue(''))).toString()).toBe(text);
});

test('a secret number replays as a number, and a number that is no secret as itself', async () => {
  const folder = scratch();
  setVariable('PIN_SECRET', '4815162342');
  setVariable('MAX_TOKENS', '1000000000');
  await recordTool(folder, () => issue('[4815162342, 1000000000]'));
  setVariable('PIN_SECRET', undefined);
  setVariable('MAX_TOKENS', undefined);
  expect(everythingIn(folder)).not.toContain('4815162342');
  expect(JSON.parse(await withTool(folder, {}, () => issue('')))).toEqual([expect.any(Number), 1_000_000_000]);
});

test.for(['dummy', githubToken(2), `${githubToken(2)}-and-more`])(
  'binary content keeps its length under the stand-in %#',
  async (standIn) => {
    const folder = scratch();
    const archive = (token) => Buffer.from(`\0\0\0\x28${token}\xff\x01end`, 'latin1');
    const pack = () => {
      const [cwd, source] = [scratch(), scratch({ archive: archive(process.env.GH_TOKEN) })];
      const printed = execFileSync('tool', ['sh:tee a.bin <"$FROM/archive"'], {
        cwd,
        env: { ...process.env, FROM: source },
      });
      return [printed, readFileSync(join(cwd, 'a.bin'))];
    };
    setVariable('GH_TOKEN', githubToken(1));
    await recordTool(folder, pack, { files: ['.'] });
    expect(everythingIn(folder)).not.toContain(githubToken(1));
    setVariable('GH_TOKEN', standIn);
    const expected = archive(standIn.slice(0, 40).padEnd(40, 'x'));
    expect(await withTool(folder, {}, pack)).toEqual([expected, expected]);
  },
);

test.for([
  ['a variable that is now unset', true],
  ['anywhere else', false],
])('"Bearer undefined" for a value from %s matches: %s', async ([, isFromVariable]) => {
  const [folder, token] = [scratch(), fill('<a32>')];
  const request = (value) => spawnSync('tool', [`out:Authorization: Bearer ${value}`]).error?.code;
  setVariable('API_TOKEN', isFromVariable ? token : undefined);
  await recordTool(folder, () => request(token));
  setVariable('API_TOKEN', undefined);
  expect(await withTool(folder, {}, () => request('stand-in'))).toBe(undefined);
  expect(await withTool(folder, {}, () => request(undefined))).toBe(isFromVariable ? undefined : 'ERR_CLI_REPLAY_MISS');
});

test('the name of an input file is stored without its secret, and fits another', async () => {
  const { record, strict, folder } = project();
  const testsWith = (token) => ({
    a: ({ sh, temp }) => {
      const cwd = temp();
      writeFileSync(join(cwd, `${token}.txt`), 'text');
      return sh('cat ./*.txt', { cwd });
    },
  });
  expect((await record(testsWith(githubToken(1)))).errors).toEqual({});
  expect(everythingIn(folder)).not.toContain(githubToken(1));
  expect((await strict(testsWith(githubToken(2)))).errors).toEqual({});
});

test.for([
  ['a block of YAML', 'password: |\n  $\nother: 1\n'],
  ['a folded block of YAML', '  access_token: >-\n    $\n'],
  ["jq's colours", '\x1b[34;1m"token"\x1b[0m\x1b[1;39m:\x1b[0m \x1b[0;32m"$"\x1b[0m'],
])('a secret in %s is masked', ([, shape]) => {
  expect(stored(shape.replace('$', fill('<a32>')))).toBe(shape.replace('$', '{{secret.keyed#1}}'));
});

test.for([
  ['keyed', '{"env":[{"name":"DB_PASSWORD","value":"$"}]}'],
  ['keyed', 'machine host.test\n  login me\n  password $\n'],
  ['keyed', 'machine host.test login me password $\n'],
  ['keyed', 'kubeadm join host.test --token $\n'],
  ['keyed', '<key>password</key>\n<string>$</string>'],
  ['keyed', 'Your token is: $\n'],
  ['aws-parameter', '{"Name": "/prod/db",\n  "Type": "SecureString",\n  "Value": "$"}'],
  ['azure-key', '[{"keyName":"key1","permissions":"FULL","value":"$"}]'],
  ['azure-signature', 'https://host.test/c?sv=2022-11-02&sig=$&sp=r'],
  ['cookie', 'Set-Cookie: sessionid=$; HttpOnly'],
])('a secret of the kind %s is masked in %j', ([kind, shape]) => {
  expect(stored(shape.replace('$', fill('<a44>')))).toBe(shape.replace('$', `{{secret.${kind}#1}}`));
});
