import { execFileSync, spawnSync } from 'node:child_process';
import { createHash, createPrivateKey, generateKeyPairSync, randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { intercept } from 'cli-replay';
import { beforeEach, describe, expect, test } from 'vitest';
import { findProblems } from '../../../src/entry/cli/check.js';
import { findCredentials } from '../../../src/replay/values/credential-formats.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { catchNotices, everythingIn, fill, githubToken, SHAPES, scan, setVariable } from '../../support/credentials.js';
import { cli, recordTool, runScript, withTool } from '../../support/processes.js';
import { directory, readIndex, root, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const [token, other] = [githubToken(1), githubToken(2)];
const run = (args, options) => execFileSync('tool', args, { encoding: 'utf8', ...options });
const problemsIn = (folder, placeholders, warn) =>
  findProblems(join(folder, 'response-directory.json'), placeholders, warn).problems;
const base64 = (text) => Buffer.from(text).toString('base64');

/** Has the tool print text that the call does not supply. */
function issue(text, ...args) {
  return run(['sh:cat "$ISSUED"', ...args], { env: { ...process.env, ISSUED: join(scratch({ text }), 'text') } });
}

let notices = () => '';
beforeEach(() => {
  notices = catchNotices();
});

describe('a credential that the tool issues', () => {
  test('is masked in every format, and replays as another of the same form', async () => {
    const folder = scratch();
    const planted = SHAPES.map(([kind, shape, before = 'a ', after = ''], seed) => {
      const value = fill(shape, seed);
      return { kind, value, line: fill(before) + value + after };
    });
    const real = planted.map(({ line }) => `${line}\n`).join('');
    await recordTool(folder, () => issue(real));
    const stored = everythingIn(folder);
    const summary = notices();
    expect(new Set(await scan(real)).size).toBeGreaterThanOrEqual(12);
    expect(await scan(stored)).toEqual([]);
    expect(problemsIn(folder)).toEqual([]);
    const played = (await withTool(folder, {}, () => issue(''))).split('\n');
    planted.forEach(({ kind, value, line }, at) => {
      for (const text of [stored, summary, played[at]]) expect(text.includes(value.slice(-10)), kind).toBe(false);
      expect(summary).toContain(`secret.${kind}`);
      expect(findCredentials(played[at])[0]?.kind, played[at]).toBe(kind);
      if (!value.includes('%')) expect(played[at].length, kind).toBe(line.length);
    });
  });

  test('keeps its mark, matches when it is passed on, and is stored in the same way whatever its value', async () => {
    const folder = scratch();
    const use = (issued) => {
      const got = issue(issued);
      return [got, run(['cat', `out:${got}`], { input: got })];
    };
    await recordTool(folder, () => use(token));
    const stored = () => Object.entries(readIndex(folder).commands).map(([key, { made_up }]) => [key, made_up]);
    const before = stored();
    await recordTool(folder, () => use(other));
    expect(stored()).toEqual(before);
    const [got, echoed] = await withTool(folder, {}, () => use(''));
    expect([got, echoed]).toEqual([expect.stringMatching(/^ghp_[A-Za-z\d]{36}$/), got + got]);
  });

  test('is masked in the names and contents of files', async () => {
    const folder = scratch();
    const login = () => {
      const cwd = scratch();
      const env = { ...process.env, ISSUED: join(scratch({ token }), 'token') };
      const got = run(['sh:t=$(cat "$ISSUED"); echo "$t" >"$t.txt"; printf "$t"'], { cwd, env });
      return readFileSync(join(cwd, `${got}.txt`), 'utf8') === `${got}\n`;
    };
    await recordTool(folder, login, { files: ['.'] });
    expect(everythingIn(folder)).not.toContain(token.slice(4));
    expect(await withTool(folder, {}, login)).toBe(true);
  });

  test("leaves a JWT's claims readable", async () => {
    const folder = scratch();
    const claims = [{ alg: 'HS256' }, { sub: 'ada', exp: 1 }].map((part) =>
      Buffer.from(JSON.stringify(part)).toString('base64url'),
    );
    await recordTool(folder, () => issue([...claims, fill('<a43>')].join('.')));
    expect(everythingIn(folder)).not.toContain(fill('<a43>'));
    expect((await withTool(folder, {}, () => issue(''))).split('.').slice(0, 2)).toEqual(claims);
  });
});

describe('a credential that the test supplies', () => {
  const password = fill('<a12>');
  test.for([
    ['an argument', (value) => run([`out:${value}`])],
    ['stdin', (value) => run(['cat'], { input: value })],
    ["the call's variable", (value) => run(['env:GH_TOKEN'], { env: { ...process.env, GH_TOKEN: value } }).trim()],
    ['a variable of any name', (value) => run(['env:V'], { env: { ...process.env, V: `a ${value}` } }).slice(2, -1)],
    ['a file that it names', (value) => run(['sh:cat "$2"', 'a.txt'], { cwd: scratch({ 'a.txt': value }) })],
  ])("in %s comes back as today's", async ([, echo]) => {
    for (const [recorded, today] of [
      [token, other],
      [`https://ada:${password}@a.test`, 'https://ada:to%20day@a.test'],
    ]) {
      const folder = scratch();
      await recordTool(folder, () => echo(recorded));
      expect(everythingIn(folder)).not.toMatch(new RegExp(`${token.slice(4)}|${password}`, 'i'));
      expect(await withTool(folder, {}, () => echo(today))).toBe(today);
    }
  });

  test("from this process's variable matches its value today, or any word where it is unset", async () => {
    const folder = scratch();
    setVariable('DEPLOY_PASSWORD', password);
    await recordTool(folder, () => [run(['args', password]), run(['env:DEPLOY_PASSWORD'])]);
    expect(Object.keys(readIndex(folder).commands)).toContain('args|{{env.DEPLOY_PASSWORD#1}}');
    expect(everythingIn(folder) + notices()).not.toContain(password);
    const play = (...args) => withTool(folder, {}, () => spawnSync('tool', args).stdout?.toString());
    setVariable('DEPLOY_PASSWORD', 'x');
    expect([await play('args', 'x'), await play('env:DEPLOY_PASSWORD')]).toEqual(['[x]', 'x\n']);
    expect(await play('args', 'undefined')).toBeFalsy();
    setVariable('DEPLOY_PASSWORD', undefined);
    expect(await play('args', 'stand-in')).toBe('[stand-in]');
    expect(await play('args', '--help')).toBeFalsy();
    expect(await play('env:DEPLOY_PASSWORD')).toMatch(/^\w{12}\n$/);
  });

  test('misses when the code passes something of another form', async () => {
    const folder = scratch();
    await recordTool(folder, () => run([`out:${token}`]));
    expect((await withTool(folder, {}, () => spawnSync('tool', ['out:undefined']))).error.code).toBe(
      'ERR_CLI_REPLAY_MISS',
    );
  });

  test('as a plain word is masked as a password, and nowhere else', async () => {
    const folder = scratch();
    const connect = () => run(['sh:echo "postgres://ada:$2@db.test is postgres"', 'postgres']);
    await recordTool(folder, connect);
    expect(everythingIn(folder)).toContain('postgres://ada:{{secret.url-password#1}}@db.test is postgres');
    expect(await withTool(folder, {}, connect)).toBe('postgres://ada:postgres@db.test is postgres\n');
  });

  test.for([
    [
      'an input file',
      ({ sh, temp }, value) => {
        const cwd = temp();
        writeFileSync(join(cwd, '.npmrc'), `token=${value}\n`);
        return sh('cat .npmrc', { cwd });
      },
    ],
    ['a variable', ({ sh }, value) => sh('echo "token=$GH_TOKEN"', { env: { GH_TOKEN: value } })],
  ])('in %s passes under strict on a machine with another one', async ([, body]) => {
    const { record, strict, folder } = project();
    const tests = { a: (context) => body(context, process.env.CI_TOKEN) };
    setVariable('CI_TOKEN', token);
    expect((await record(tests)).notices).toMatch(/recorded 1 call .* Masked these credentials: env\.CI_TOKEN\./);
    expect(everythingIn(folder)).not.toContain(token);
    setVariable('CI_TOKEN', 'stand-in-1');
    expect(await strict(tests)).toEqual({ errors: {}, notices: '', values: { a: 'token=stand-in-1\n' } });
  });
});

test('what is no credential is left alone', async () => {
  const folder = scratch();
  const digest = (name, encoding) => createHash(name).update('a').digest(encoding);
  const variables = {
    SKIP_AUTH: 'true',
    DB_PASSWORD: 'postgres',
    TOKEN_FILE: 'secrets-2.txt',
    GOOGLE_APPLICATION_CREDENTIALS: '/etc/keys/service-account-for-the-tests.json',
    GIT_AUTHOR_NAME: 'Ada Lovelace',
    STRIPE_PUBLISHABLE_KEY: 'pk_1234567',
    MAX_TOKENS: '100000',
    COMMIT_SHA: digest('sha1', 'hex'),
  };
  const text = [
    ...Object.values(variables),
    ...[
      `sha512-${digest('sha512', 'base64')}`,
      digest('sha256', 'hex'),
      randomUUID(),
      'npm_config_some_rather_long_variable_nam',
    ],
    ...[
      'git@host.test:a/b.git',
      'ssh://git@host.test:22/a',
      'http://localhost:3000?mail=ada@a.test',
      'https://registry.test:443/@a/b',
    ],
    ...[
      'https://ada:***@a.test',
      'https://ada:$PASSWORD@a.test',
      'Authorization: Bearer YOUR_TOKEN',
      'authorization: required',
    ],
  ].join('\n');
  await recordTool(folder, () => run(['cat'], { input: text, env: { ...process.env, ...variables } }));
  expect([everythingIn(folder).match(/\{\{[^$].*/), notices()]).toEqual([null, '']);
  for (const file of ['package-lock.json', 'node_modules/typescript/lib/lib.dom.d.ts'])
    expect(findCredentials(readFileSync(join(root, file), 'latin1'))).toEqual([]);
});

test.for([false, { keep: [token] }, { keep: [/^ghp_/g] }])('secrets: %o spares it', async (secrets) => {
  const folder = scratch();
  await recordTool(folder, () => issue(`${token} ${token}`), { secrets });
  expect(await withTool(folder, {}, () => issue(''))).toBe(`${token} ${token}`);
});

test('a literal value in an older entry matches as before, and stays when other calls are recorded', async () => {
  const folder = directory({ [token]: { out: `yes ${token}` }, [other]: { out: 'no' } });
  await recordTool(folder, () => run(['out:a']), { placeholders: { UNRELATED: 'something-else' } });
  expect(await withTool(folder, {}, () => [run([token]), run([other])])).toEqual([`yes ${token}`, 'no']);
});

describe('a known secret', () => {
  const encodings = {
    url: encodeURIComponent,
    form: (text) => new URLSearchParams({ key: text }).toString(),
    json: (text) => JSON.stringify({ text }),
    base64,
    'base64, after a name': (text) => `Basic ${base64(`user:${text}`)}`,
    'base64, among other text': (text) => base64(`{"a":"${text}","b":"${text}","c":1}\n`),
    base64url: (text) => Buffer.from(`${text}???>>>`).toString('base64url'),
    'base64 in lines': (text) => base64(`${'x'.repeat(50)}${text}${'y'.repeat(99)}`).replace(/.{1,76}/g, '$&\n'),
  };

  test.for(Object.keys(encodings))("is masked as %s, and replays as today's", async (name) => {
    const [folder, encode] = [scratch(), encodings[name]];
    const [secret, today] = ['hun"ter/2 &é+secret', 'to"day & then/'];
    const use = (value) => [issue(encode(value)), run(['args', encode(value)]), run(['cat'], { input: encode(value) })];
    await recordTool(folder, () => use(secret), { placeholders: { KEY: secret } });
    const played = await withTool(folder, { placeholders: { KEY: today } }, () => use(today));
    expect(played).toEqual([encode(today), `[${encode(today)}]`, encode(today)]);
    expect(problemsIn(folder, new Placeholders({ KEY: secret }))).toEqual([]);
    const miss = await withTool(folder, { placeholders: { KEY: secret } }, () =>
      spawnSync('tool', ['x', encode(secret)]),
    );
    expect(miss.error.message).toContain('{{KEY}}');
    expect(problemsIn(directory({ a: { out: encode(secret) } }), new Placeholders({ KEY: secret }))).not.toEqual([]);
  });

  test('that a call shows only in base64 is bound from there', async () => {
    const folder = scratch();
    const use = () => run(['sh:echo "$2" | base64 -d', base64(`ada:${process.env.API_TOKEN ?? 'fallback'}`)]);
    setVariable('API_TOKEN', token);
    await recordTool(folder, use);
    expect(Object.keys(readIndex(folder).commands)[0]).toContain('|YWRh{{base64::(env.API_TOKEN#1)}}');
    setVariable('API_TOKEN', undefined);
    expect(await withTool(folder, {}, use)).toBe('ada:fallback');
  });

  const secret = fill('<a16>');
  const placeholders = { TOKEN: /(?<=token=)\w+/, ID: /id-\d+/ };
  test.for([
    ['later in the output', () => issue(`token=${secret}\nuse ${secret}`)],
    ['earlier in the output', () => issue(`use ${secret}\ntoken=${secret}`)],
    ['in the arguments', () => run(['sh:echo "$2"; echo "token=$2" >&2', secret], { stdio: 'pipe' })],
    ['in an earlier call', () => `${issue(secret, 'out:')} ${issue(`token=${secret}`)}`],
    [
      'after 130 other values',
      () => {
        const got = issue(`token=${secret}`).slice(6);
        run(['cat'], { input: Array.from({ length: 130 }, (_, count) => `id-${1000 + count}`).join(' ') });
        return `${got} ${run(['cat', 'out:'], { input: got })}`;
      },
    ],
  ])('that a pattern found is masked %s', async ([, use]) => {
    const [folder, suite] = [scratch(), project()];
    await recordTool(folder, use, { placeholders });
    expect((await suite.record({ a: use }, { placeholders })).errors).toEqual({});
    expect(everythingIn(folder) + everythingIn(suite.folder)).not.toContain(secret);
    const inSuite = await suite.run({ a: use }, { placeholders });
    expect(inSuite.errors).toEqual({});
    for (const played of [await withTool(folder, { placeholders }, use), inSuite.values.a])
      expect(new Set(played.match(/\w{16}/g)).size).toBe(1);
  });

  test("has a made-up value that trips no scanner, under the pattern's own name", async () => {
    const [folder, options] = [scratch(), { placeholders: { GH: /ghp_\w{36}/ } }];
    await recordTool(folder, () => issue(token), options);
    expect([everythingIn(folder).includes('{{GH#1}}'), await scan(everythingIn(folder))]).toEqual([true, []]);
    expect(await scan(await withTool(folder, options, () => issue('')))).toHaveLength(1);
  });
});

describe('what cannot be masked', () => {
  test('a private key is reported with its file, still parses, and is only a warning to check', async () => {
    const folder = scratch();
    const key = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    const generate = () => {
      const cwd = scratch();
      run(['sh:cp "$KEY" id.pem'], { cwd, env: { ...process.env, KEY: join(scratch({ key }), 'key') } });
      return createPrivateKey(readFileSync(join(cwd, 'id.pem'))).asymmetricKeyType;
    };
    await recordTool(folder, generate, { files: ['.'] });
    expect(notices()).toMatch(/response-directory\.json: the file id\.pem of `tool .*` holds a private key/);
    expect(await withTool(folder, {}, generate)).toBe('ed25519');
    expect(cli(['check', folder])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^Warning: .*_content.*private key/),
    });
  });

  test('a secret in a git object is reported with its file, and fails check', async () => {
    const { record, index } = project();
    const commit = ({ temp }) => {
      const cwd = temp();
      writeFileSync(join(cwd, 'config'), 'key: hunter2-secret\n');
      for (const args of [
        ['init', '-q'],
        ['add', '.'],
      ])
        execFileSync('git', args, { cwd });
    };
    const { notices: said } = await record(
      { a: commit },
      { commands: ['git'], placeholders: { KEY: 'hunter2-secret' } },
    );
    expect(said).toMatch(
      /the file \.git\/objects\/\w\w\/\w+ of `git add \.` holds the value of KEY inside compressed content/,
    );
    const { status, stdout } = cli(['check', index, '--placeholder', 'KEY=hunter2-secret']);
    expect([status, stdout]).toEqual([1, expect.stringMatching(/\.git\/objects\/.*KEY inside compressed content/)]);
  });

  const zipHeader = Buffer.concat([Buffer.from('PK\x03\x04'), Buffer.alloc(26)]);
  test.for([
    ['gzip', (text) => gzipSync(text)],
    ['gzip far beyond what is searched', (text) => gzipSync(text + ' '.repeat(40 * 2 ** 20))],
    ['zip', (text) => Buffer.concat(['first', text].flatMap((member) => [zipHeader, deflateRawSync(member)]))],
    ['a git pack', (text) => Buffer.concat([Buffer.from('PACK\0\0\0\x02'), deflateSync('first'), deflateSync(text)])],
  ])('check finds a credential in %s', ([, compress]) => {
    const folder = directory({ a: { out: compress(`${'padding '.repeat(20)}${token}\n`) } });
    expect(problemsIn(folder)).toEqual([
      expect.stringMatching(/output: holds the value of secret\.github inside compressed/),
    ]);
  });
});

describe('the command', () => {
  test('check fails on a stored credential without showing it, unless it is spared', () => {
    const folder = directory({ a: { out: token } });
    const { status, stdout } = cli(['check', folder]);
    expect([status, stdout.includes(token)]).toEqual([1, false]);
    expect(stdout).toMatch(/entry-1.output:1: holds the value of secret\.github/);
    expect([['--keep', '/^ghp_/'], ['--no-secrets']].map((flags) => cli(['check', folder, ...flags]).status)).toEqual([
      0, 0,
    ]);
  });

  test('record masks it, and diff compares in that form', () => {
    const folder = scratch();
    const withToken = (text) => ({ env: { ...process.env, ISSUED: join(scratch({ text }), 'text') } });
    const { stdout, stderr } = cli(['record', folder, '--', 'tool', 'sh:cat "$ISSUED"'], withToken(token));
    expect([stdout, everythingIn(folder).includes(token)]).toEqual([token, false]);
    expect(stderr).toMatch(/^cli-replay: recorded in .*\. Masked these credentials: secret\.github\.\n$/);
    expect(cli(['diff', folder, '--', 'tool'], withToken(other)).status).toBe(0);
  });
});

test('no message shows a credential', () => {
  const password = fill('<a9>"\n<a9>');
  const tool = intercept('tool', directory({ [`old|${other}`]: {} }));
  const env = { ...process.env, A_SECRET: password };
  const { error } = spawnSync('tool', ['new', token, password, base64(password)], {
    env,
    input: `${'x'.repeat(100)} ${token}`,
  });
  expect(() => tool.verify()).toThrow('{{secret.github}}');
  expect(inspect(error.message + error.stack)).not.toMatch(
    new RegExp([token.slice(4, 12), other.slice(4, 12), password.slice(0, 9), base64(password).slice(0, 12)].join('|')),
  );
});

test('a replay that holds no credential does not load the formats', async () => {
  const folder = scratch();
  await recordTool(folder, () => [run([`out:${folder}`]), run(['out:plain', `out:${token}`])]);
  const { stdout } = await runScript(`replay.intercept('tool', ${JSON.stringify(folder)});
    const isLoaded = () => Object.keys(require.cache).some((file) => file.endsWith('secrets.cjs'));
    cp.execFileSync('tool', ['out:' + ${JSON.stringify(folder)}]);
    const before = isLoaded();
    cp.execFileSync('tool', ['out:plain', 'out:' + ${JSON.stringify(other)}]);
    console.log(before, isLoaded());`);
  expect(stdout).toBe('false true\n');
});

test('a mark inside a word, or with too little after it, starts no token', () => {
  const lookalikes = ['eyJ', 'aghp_', 'npm_', 'afm2_'].map((piece) => piece.repeat(20_000));
  expect([...lookalikes, `a${token}`, token.slice(0, -1)].flatMap(findCredentials)).toEqual([]);
  expect(['\\n', '%3D', '\x1b[1m'].flatMap((before) => findCredentials(before + token))).toHaveLength(3);
});
