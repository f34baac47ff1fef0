// What becomes of a secret once it is found.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { findProblems } from '../../../src/entry/cli/check.js';
import { catchNotices, everythingIn, fill, githubToken, setVariable } from '../../support/credentials.js';
import { recordTool, withTool } from '../../support/processes.js';
import { directory, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const [PASSWORD, OTHER] = [fill('<a16>', 1), fill('<a16>', 2)];
const run = (args, options) => execFileSync('tool', args, { encoding: 'utf8', ...options });
/** Has the tool print text that the call does not supply. */
const issue = (text, ...args) =>
  run(['sh:cat "$ISSUED"', ...args], { env: { ...process.env, ISSUED: join(scratch({ text }), 'text') } });
const secret = (data, section = 'data') => `kind: Secret\n${section}:\n  redis: ${data}\n`;
const sensitive = (value) => JSON.stringify({ sensitive: true, type: 'string', value });
const problemsIn = (source) =>
  findProblems(source.endsWith('.json') ? source : join(source, 'response-directory.json')).problems;

async function replayOf(text, options = {}) {
  const folder = scratch();
  await recordTool(folder, () => issue(text), options);
  return { folder, stored: everythingIn(folder), played: await withTool(folder, {}, () => issue('')) };
}

beforeEach(() => void catchNotices());

describe('a value that its surroundings give away', () => {
  test('is masked only there if it is made of words, in later calls too', async () => {
    const folder = scratch();
    const calls = () => [
      issue(
        'postgres://billing-api:billing-api@db image=registry.test/billing-api:16',
        'billing-api',
        'name=billing-api',
      ),
      run(['out:billing-api']),
    ];
    await recordTool(folder, calls);
    expect(everythingIn(folder).match(/\{\{secret/g)).toHaveLength(1);
    expect(await withTool(folder, {}, calls)).toEqual([
      expect.stringMatching(/^postgres:\/\/billing-api:(?!billing)\w{7}-\w{3}@db image=registry.test\/billing-api:16$/),
      'billing-api',
    ]);
  });

  test.for([(value) => ['--password', value], (value) => [`--set=db.password=${value}`]])(
    'and where an argument passes it as a password: %#',
    async (passing) => {
      const [url, own, later] = ['postgres://ada:correct-horse@db', scratch(), scratch()];
      await recordTool(own, () => issue(url, ...passing('correct-horse')));
      expect(await withTool(own, {}, () => issue('', ...passing('today')))).toBe('postgres://ada:today@db');
      const passOn = () => run(['sh:echo in', ...passing(new URL(issue(url)).password)]);
      await recordTool(later, passOn);
      expect(await withTool(later, {}, passOn)).toBe('in\n');
      expect(everythingIn(own) + everythingIn(later)).not.toContain('correct-horse');
    },
  );

  test('is masked everywhere if it looks random', async () => {
    const { stored, played } = await replayOf(`${PASSWORD} postgres://ada:${PASSWORD}@db`);
    expect(stored).not.toContain(PASSWORD);
    expect(played).toMatch(/^(\w{16}) postgres:\/\/ada:\1@db$/);
  });

  test('stays a URL, and its password is masked where the code passes it on', async () => {
    const folder = scratch();
    const connect = () => {
      const url = new URL(JSON.parse(issue(sensitive(`postgres://ada:${PASSWORD}@db.test:5432/app`))).value);
      return run(['args', url.href, url.password]) === `[${url.href}][${url.password}]`;
    };
    await recordTool(folder, connect);
    expect(everythingIn(folder)).not.toMatch(new RegExp(`${PASSWORD}|db\\.test`));
    expect(await withTool(folder, {}, connect)).toBe(true);
  });
});

const [UUID, COMMIT] = [fill('<h8>-<h4>-<h4>-<h4>-<h12>'), fill('<h40>')];
test.for([
  [`NAME        UID\nmy-secret   ${UUID}\n`, `Key             Value\nclient-secret   ${UUID}\n`],
  [`commit ${fill('<h40>', 1)}\n\n    Pin the action for the token: ${COMMIT}\n`, `token: ${COMMIT}\n`],
  [`token: ${COMMIT}\n${COMMIT}\trefs/heads/main\n`, `    oauth_token: ${COMMIT}\n`],
  [`{"token": "0x${COMMIT}"}`, `{"access_token": "0x${COMMIT}"}`],
  [`my-secret   ${UUID}\n`, `Key   Value\nhook-secret   ${UUID}\n`],
  [`a1b2c3d Bump the token: ${COMMIT}\n`, `commit ${fill('<h40>', 1)}\n\ndiff --git a b\n     token: ${COMMIT}\n`],
])('what only stands beside such a name is left alone: %#', async ([harmless, real]) => {
  expect((await replayOf(harmless)).played).toBe(harmless);
  expect((await replayOf(real)).played).not.toBe(real);
});

describe('a Kubernetes Secret', () => {
  const others = 'kind: ConfigMap\ndata:\n  redis: c2VzYW1l\n  user: orders-admin\n';

  test('has none of its values stored, and they still decode', async () => {
    const key = Buffer.from(fill('<b40>'), 'base64').toString('base64');
    const values = `  user: ${btoa('orders-admin')}\n  session-key: ${key}\nstringData:\n  conf: |\n    pin: ${OTHER}\n    a: b\n`;
    const { folder, stored, played } = await replayOf(`${others}---\n${secret(btoa(PASSWORD))}${values}`);
    for (const value of [btoa(PASSWORD), btoa('orders-admin'), key, OTHER])
      expect(stored + played).not.toContain(value);
    expect(played.startsWith(others)).toBe(true);
    const { data, stringData } = parseAllDocuments(played)[1].toJS();
    expect([atob(data.redis), atob(data.user), atob(data['session-key']).length, stringData.conf]).toEqual([
      expect.stringMatching(/^\w{16}$/),
      expect.stringMatching(/^[a-z]{6}-[a-z]{5}$/),
      30,
      expect.stringMatching(/^pin: \w{16}\na: \w\n$/),
    ]);
    expect(problemsIn(folder)).toEqual([]);
  });

  test('is masked where a block of the output ends inside it', async () => {
    const text = `${'a\n'.repeat(2 ** 19 - 500)}kind: Secret\nnote: ${'b'.repeat(2000)}\ndata:\n  a: c2VzYW1l\n${'a\n'.repeat(2 ** 16)}`;
    const folder = scratch();
    await recordTool(folder, () =>
      run(['sh:cat "$F" >&2'], { stdio: 'ignore', env: { ...process.env, F: join(scratch({ text }), 'text') } }),
    );
    expect(everythingIn(folder)).toContain('  a: {{base64:(secret.kubernetes#1)}}');
  });

  const literal = (value) =>
    run([
      'sh:printf "kind: Secret\\ndata:\\n  redis: %s\\n" "$(echo "$2" | cut -d= -f3 | tr -d "\\n" | base64)"',
      `--from-literal=redis=${value}`,
    ]);
  test.for([
    ['an argument', literal],
    ['stdin', (value) => run(['cat'], { input: secret(btoa(value)) })],
    ['stdin, as text', (value) => secret(btoa(run(['cat'], { input: secret(value, 'stringData') }).slice(34, -1)))],
    [
      'a file that it names',
      (value) => run(['sh:cat "$2"', 'a.yaml'], { cwd: scratch({ 'a.yaml': secret(btoa(value)) }) }),
    ],
  ])("that the test supplies in %s comes back as today's", async ([, echo]) => {
    for (const recorded of [PASSWORD, 'open-sesame']) {
      const folder = scratch();
      await recordTool(folder, () => echo(recorded));
      expect(everythingIn(folder)).not.toMatch(new RegExp(`${recorded}|${btoa(recorded)}`));
      expect(await withTool(folder, {}, () => echo('two words'))).toBe(secret(btoa('two words')));
    }
  });

  test('fails check where it is stored, with its line', async () => {
    const suite = project();
    await suite.record({ it: () => issue(`${others}---\n${secret(btoa('sesame!'))}`) }, { secrets: false });
    const line =
      readFileSync(suite.index, 'utf8')
        .split('\n')
        .findIndex((each) => each.includes(btoa('sesame!'))) + 1;
    expect(problemsIn(suite.index)).toEqual([
      expect.stringContaining(`.json:${line}: holds the value of secret.kubernetes`),
    ]);
  });
});

describe('a value that the test has supplied', () => {
  test('keeps its label in a call that does not pass it', async () => {
    const suite = project();
    const tests = (value) => ({
      it: () => {
        const env = { ...process.env, TF_VAR_db_password: value };
        run(['out:plan'], { env });
        return [issue(sensitive(PASSWORD)), run(['env:TF_VAR_db_password'], { env })];
      },
    });
    await suite.record(tests(PASSWORD));
    expect(everythingIn(suite.folder)).not.toContain(PASSWORD);
    expect(await suite.strict(tests(OTHER))).toMatchObject({
      errors: {},
      values: { it: [sensitive(OTHER), `${OTHER}\n`] },
    });
  });

  test.for([
    ['a variable', (value) => [[], { DB_PASSWORD: value }]],
    ['an argument', (value) => [[`password=${value}`], {}]],
  ])('in %s keeps it within a value that is masked whole', async ([, supply]) => {
    const folder = scratch();
    const urlWith = (value) => {
      const [args, variables] = supply(value);
      const env = {
        ...process.env,
        ...variables,
        ISSUED: join(scratch({ text: sensitive(`postgres://ada:${PASSWORD}@db.test/app`) }), 'text'),
      };
      return new URL(JSON.parse(run(['sh:cat "$ISSUED"', ...args], { env })).value);
    };
    await recordTool(folder, () => urlWith(PASSWORD));
    expect(everythingIn(folder)).not.toMatch(new RegExp(`${PASSWORD}|db\\.test`));
    expect((await withTool(folder, {}, () => urlWith(OTHER))).password).toBe(OTHER);
  });

  test("keeps it in the base64 of Docker's auth, within a Secret", async () => {
    const folder = scratch();
    const config = secret(btoa(JSON.stringify({ auth: btoa(`ada:${PASSWORD}`) })));
    setVariable('DB_PASSWORD', PASSWORD);
    await recordTool(folder, () => issue(config));
    setVariable('DB_PASSWORD', OTHER);
    const { data } = parseAllDocuments(await withTool(folder, {}, () => issue('')))[0].toJS();
    expect(atob(JSON.parse(atob(data.redis)).auth)).toMatch(new RegExp(`^\\w{3}:${OTHER}$`));
  });

  test.for([PASSWORD, 'correct-horse'])(
    'keeps it in the name of a file, in each run of update: %#',
    async (recorded) => {
      const suite = project();
      const tests = () => ({
        it: ({ sh, temp }) => {
          const cwd = temp();
          writeFileSync(join(cwd, `${process.env.DB_PASSWORD}.txt`), 'a');
          return sh('cat *.txt', { cwd });
        },
      });
      setVariable('DB_PASSWORD', recorded);
      await suite.update(tests, { strict: true });
      expect(everythingIn(suite.folder)).not.toContain(recorded);
      expect(everythingIn(suite.folder)).toContain('{{env.DB_PASSWORD#1}}.txt');
      setVariable('DB_PASSWORD', OTHER);
      expect((await suite.strict(tests())).errors).toEqual({});
    },
  );
});

describe('keep', () => {
  const url = `postgres://ada:${PASSWORD}@localhost/test`;

  test.for([
    ['a URL', url, [url]],
    ['a URL that a RegExp fits', `url=${url}`, [/^postgres:\/\/.*@localhost/]],
    ['a sensitive output', sensitive(url), [/^.*localhost.*/]],
    ['a Secret', secret(btoa(url)), [url]],
    ['a block of one', secret(`|\n    a=b\n    url=${url}`, 'stringData'), [`a=b\nurl=${url}\n`]],
  ])('spares all that lies within %s, and so does check', async ([, text, keep]) => {
    for (const variable of [undefined, PASSWORD]) {
      setVariable('DB_PASSWORD', variable);
      const { folder, played } = await replayOf(text, { secrets: { keep } });
      expect([played, problemsIn(folder)]).toEqual([text, []]);
    }
  });

  test.for([url, /localhost/])('does not spare what is only beside it: %#', async (kept) => {
    const { stored } = await replayOf(`redis://ada:${OTHER}@localhost ${url}`, { secrets: { keep: [kept] } });
    expect(stored).not.toContain(OTHER);
  });

  test('for one kind of token spares no other in the same value', async () => {
    const text = secret(btoa(`A=sk_test_1\nB=${githubToken(1)}\n`));
    const { folder, played } = await replayOf(text, { secrets: { keep: [/sk_test_/] } });
    expect(atob(/redis: (.*)/.exec(played)[1])).toMatch(new RegExp(`^A=sk_test_1\nB=(?!${githubToken(1)})ghp_`));
    expect(problemsIn(folder)).toEqual([]);
  });

  test("is known to check in a suite's index, which still finds any other secret", async () => {
    const suite = project();
    await suite.record(
      { it: () => issue(`a\n${url}\n${secret(btoa('sesame'))}`) },
      { secrets: { keep: [url, 'sesame'] } },
    );
    expect(problemsIn(suite.index)).toEqual([]);
    writeFileSync(suite.index, readFileSync(suite.index, 'utf8').replace(PASSWORD, OTHER));
    expect(problemsIn(suite.index)).toEqual([
      expect.stringMatching(/\.json:\d+: holds the value of secret.url-password/),
    ]);
  });
});

test('check gives the line of each finding, also far into a file', () => {
  const line = `https://ada:${PASSWORD}@a.test\n`;
  const folder = directory({ a: { out: `a\n${line}${'b\n'.repeat(200_000)}${line}` } });
  expect(problemsIn(folder).map((problem) => /output:(\d+): /.exec(problem)[1])).toEqual(['2', '200003']);
});

test('a made-up value that holds its own label is an error that names it', async () => {
  const label = 'secret.keyed#1';
  const folder = directory({
    a: { out: `{{${label}}}`, placeholders: [label], samples: { [label]: `a{{${label}}}` } },
  });
  await expect(withTool(folder, {}, () => run(['a']))).rejects.toThrow(`the made-up value of ${label} holds itself`);
});
