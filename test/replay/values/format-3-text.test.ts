// Recordings of format 3 hold hashes of labelled text, so that text must stay as 0.3.0 made it. The snapshot files
// were written by 0.3.0. Only stored.snap may change, and only to mask more.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { CallMasker } from '../../../src/replay/values/call-masker.js';
import { anonymous, digestOf, knownValues, shortDigest, withLabels } from '../../../src/replay/values/digest.js';
import { Ledger } from '../../../src/replay/values/ledger.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { numberedLabelsIn, token } from '../../../src/replay/values/template.js';
import { newValues } from '../../../src/replay/values/values.js';
import { Fingerprinter } from '../../../src/suite/strict/fingerprints.js';
import { titleWithLabels } from '../../../src/suite/tests/title-paths.js';
import { fill, githubToken } from '../../support/credentials.js';
import { scratch } from '../../support/scratch.js';

const UUID = '3f2b8c1e-7a4d-4e9b-a1c6-5d8e0f9b2a47';
const PASSWORD = fill('<a9>/<a4> <a3>');
const VARIABLES = {
  GH_TOKEN: githubToken(1),
  DB_PASSWORD: PASSWORD,
  S3_KEY: 'reports/2024.csv',
  TOKEN_ENCODING: 'cl100k_base',
  MAX_TOKENS: '2000000000',
  TOKEN_FILE: 'some-token.txt',
};

beforeEach(() => {
  // The machine's own secrets must play no part.
  for (const name of Object.keys(process.env))
    if (/TOKEN|SECRET|PASS|KEY|AUTH|CREDENTIAL|_PAT$|_PWD$/i.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(VARIABLES)) vi.stubEnv(name, value);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2024, 4, 17, 12) });
});

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

/** A machine of its own, on which the temporary folder is behind a link. */
function machine() {
  const top = scratch({ 'work/package.json': {}, 'work/.git/HEAD': '', 'work/app/package.json': {}, 'home/.rc': '' });
  const [tmp, realTmp, home, workspace] = ['t', 'private', 'home', 'work'].map((name) => join(top, name));
  mkdirSync(join(realTmp, 'job-Xk3J9a'), { recursive: true, mode: 0o700 });
  mkdirSync(join(realTmp, 'cache'));
  symlinkSync(realTmp, tmp);
  vi.stubEnv('TMPDIR', tmp);
  vi.stubEnv('HOME', home);
  const project = join(workspace, 'app');
  const history = () => {
    const declared = { LICENCE: 'the-real-licence', SHORT: 'zq7', SESSION: /(?<=session=)\w+/, ORDER: /ord-\d+/ };
    const values = newValues(new Placeholders(declared, { keep: [] }), join(project, 'index.json'));
    const setUp = new Ledger();
    setUp.learn('$ID', 'Qw7Zp2');
    values.ledger.learn('SESSION', 'abc123def');
    values.ledger.learn('$RANDOM', '42', 'job');
    values.ledger.learn('$WORD', 'marmalade');
    values.ledger.learn('$HEX', 'deadbeef0123');
    values.ledger.learn('$NAME', 'marmalade-jar');
    return { ...values, neighbours: () => new Map([['setup', setUp]]), discovers: true };
  };
  return { tmp, realTmp, home, workspace, project, history };
}

const base64 = (text) => Buffer.from(text).toString('base64');

const textsOn = ({ tmp, realTmp, home, workspace, project }) => ({
  empty: '',
  plain: 'nothing changes here\n',
  'line endings': 'one\r\ntwo\r\n',
  'other scripts': `café 日本語 😀 ${project}/é ${project}é the-real-licence…`,
  'given values': 'the-real-licence, xthe-real-licencex and azq7b',
  patterns: 'session=abc123def session=other99 ord-17 session=',
  'a given value inside a pattern': 'session=aazq7bb ord-1zq7',
  'a given value in a path': `${project}/the-real-licence/zq7`,
  'a pattern in a path': `${tmp}/ord-55/x`,
  'text that reads as labels': '{{LICENCE}} {{$TMP}} {{$TMP.real}} {{$ID#4}} {{name}} {{!}} {{*}} {{ spaced }}',
  'values inside braces': '{{marmalade}} {{ marmalade }} {{ord-5}} {{a.Qw7Zp2}}',
  'a given value inside braces': '{{zq7}} {{the-real-licence}}',
  folders: `${project}/src ${workspace}/other ${home}/.rc ${tmp}/a ${realTmp}/b`,
  'customary folders': '/tmp/a /root/b /rooted /x/tmp/c',
  'folders among punctuation': `"${project}" -I${project}/include file://${home}/x ${project}.bak ${project}-2 a${home}`,
  'a folder after a value': `marmalade${project} zq7${project}/a`,
  'a folder of mkdtemp': `${tmp}/job-Xk3J9a/file and job-Xk3J9a and Xk3J9a and aXk3J9ab`,
  'a generated name with no path': `job-Xk3J9a ${UUID}`,
  'generated names': `${tmp}/${UUID}/out-1600000000000.log ${UUID} ${realTmp}/a1b2c3d4e5f6`,
  'a folder that the run made': `${tmp}/cache/x and cache and ${tmp}/absent/cache`,
  'a short value': `${tmp}/job-42/a_42.txt ${tmp}/x42 ${tmp}/a-421 job-42 job42 ${project}/job-42`,
  'learned values': 'marmalade marmalade-jar xmarmaladex deadbeef0123 deadbeef01234',
  'a value of the set-up': `Qw7Zp2 ${tmp}/s-Qw7Zp2`,
  'old dates': '2020-02-03 2020-02-03T04:05:06Z 3/2/2020 Feb 3, 2020 1073741824 1600000000000',
  "today's date": '2024-05-17T11:59:00.000Z, 2020-02-03 and 1073741824',
  "today's date in words": 'Fri May 17 2024 11:00:00 GMT+0000 (Coordinated Universal Time) and 17 May 2024',
  'a token of a variable': `token ${VARIABLES.GH_TOKEN}\n`,
  'a password of a variable': `${PASSWORD} ${encodeURIComponent(PASSWORD)} ${base64(`ada:${PASSWORD}`)}`,
  'a token of no variable': `${githubToken(2)} https://ada:${fill('<a12>')}@host.test/`,
  'a declared value, encoded': `${base64('the-real-licence')} ${base64('x abc123def')}`,
  'a word that suggests a secret': 'api_key = 1',
});
/** 0.3.0 took these for secrets. Its hashes still do, though they are now stored as they are. */
const NO_SECRETS = { 'variables that only sound secret': 'reports/2024.csv cl100k_base 2000000000 some-token.txt' };

function expectPinned(name, texts, describe) {
  const described = Object.fromEntries(Object.entries(texts).map(([title, text]) => [title, describe(text)]));
  return expect(`${JSON.stringify(described, null, 2)}\n`).toMatchFileSnapshot(`format-3/${name}.snap`);
}

test('text is labelled and hashed as in 0.3.0', async () => {
  const here = machine();
  // Only the hash of a text that still holds a credential goes into the snapshot.
  const shown = (text) => (/gh[p]_|ada:|%2F/.test(text) ? shortDigest('', text) : text);
  await expectPinned('hashed', { ...textsOn(here), ...NO_SECRETS }, (text) => {
    const values = here.history();
    const labelled = withLabels(text, values, knownValues(values));
    const labels = numberedLabelsIn(withLabels(text, values, knownValues(values, 3)));
    const earlier = () => [{ key: '', args: labels.filter((label) => label !== 'SESSION#1').map(token) }];
    const fingerprinter = new Fingerprinter({ values, learnedBefore: 3 }, 3, { own: { key: '' }, earlier });
    const form = fingerprinter.form(text);
    expect(fingerprinter.match('NAME', text, { digest: shortDigest('NAME', form) })).toEqual([]);
    // These keep a part of this machine's path.
    if (labelled.includes('cli-replay-test-')) return labelled.replace(/\/\S*cli-replay-test-\w+/g, '<top>');
    return {
      labelled: shown(labelled),
      anonymous: shown(anonymous(labelled)),
      form: shown(form),
      asFile: shortDigest('', form),
      asVariable: [shortDigest('NAME', form), shortDigest('MY_TOKEN', form)].join(' '),
      content: digestOf(Buffer.from(text), values),
    };
  });
});

test('binary and stored content is hashed as in 0.3.0', async () => {
  const contents = {
    binary: Buffer.from([0, 0, 0, 1, 255]),
    'not UTF-8': Buffer.from('caf\xe9 2020-02-03', 'latin1'),
    stored: Buffer.from('{{$TMP.real}}/job-{{$ID#1}}/a {{!}}x}} {{LICENCE}} {{$FOLDER.cache#2@git}} 2020-02-03\r\n'),
    encoded: Buffer.from('{{base64:ada:(env.A#1)}} {{url:(LICENCE)}}'),
  };
  await expectPinned('contents', contents, (bytes) => digestOf(bytes));
});

test('calls and answers are stored, and messages hidden, as in 0.3.0', async () => {
  const here = machine();
  const portable = (text) => text.replace(/(?:\{\{\$SYSTMP\}\}|\/\S*)\/cli-replay-test-(?:\w+|\{\{.*?\}\})/g, '<top>');
  const { 'customary folders': _, ...texts } = textsOn(here);
  await expectPinned('stored', texts, (text) => {
    const [masker, alone] = [new CallMasker(here.history()), new CallMasker(here.history())];
    const [call, answer] = [masker.text(text, 'call'), masker.text(text, 'answer')];
    const { placeholders, ledger } = here.history();
    return {
      call: portable(call),
      answer: portable(answer),
      answerAlone: portable(alone.text(text, 'answer')),
      samples: shortDigest('', JSON.stringify(alone.samples)),
      message: portable(placeholders.hide(text, ledger)),
    };
  });
});

test('titles get the labels that they had in 0.3.0', async () => {
  const here = machine();
  const { tmp, realTmp, home, workspace, project } = here;
  const titles = {
    plain: 'GET /app/users returns the-real-licence',
    project: `reads ${project}/package.json and ${project}`,
    workspace: `in ${workspace}/absent.`,
    home: `(${home}/.rc) /root/x /rooted`,
    made: `in ${tmp}/job-Xk3J9a/file, ${realTmp}/cache.`,
    absent: `${tmp}/absent and ${tmp}`,
    punctuation: `file://${project}/a "${project}" cwd=${project} ~${home} @${home} +${home})`,
    braces: `{{$TMP}} {{name}} ${project}é`,
  };
  await expectPinned('titles', titles, (title) => titleWithLabels(title, here.history().folders));
});
