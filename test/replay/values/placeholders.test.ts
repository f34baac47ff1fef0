import { execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect, promisify } from 'node:util';
import { intercept } from 'cli-replay';
import { expect, test } from 'vitest';
import { md5, next, recordTool, thrownBy, watch, withTool } from '../../support/processes.js';
import { directory, fingerprint, readIndex, scratch } from '../../support/scratch.js';

test("a value is nowhere on disk, and today's value replays", async () => {
  const folder = scratch();
  const use = (secret) => {
    const cwd = scratch();
    const env = { ...process.env, AUTH: `Bearer ${secret}`, UNNAMED: 'never-stored' };
    // The script prints the value in two halves, with a pause between them.
    // biome-ignore lint/suspicious/noTemplateCurlyInString: shell syntax
    const halves = 'sh:s=${AUTH#* }; printf %.3s "$s"; sleep 0.05; echo "${s#???}"; echo "$s" >"$s.txt"';
    const { stdout, stderr } = spawnSync('tool', [halves, 'cat', `err:${secret}`], {
      cwd,
      env,
      input: `in ${secret}`,
      encoding: 'utf8',
    });
    return [stdout, stderr, readFileSync(join(cwd, `${secret}.txt`), 'utf8')];
  };
  const options = (TOKEN) => ({ placeholders: { TOKEN }, env: ['AUTH'], files: ['.'] });
  await recordTool(folder, () => use('hunter2secret'), options('hunter2secret'));
  const everything = JSON.stringify(fingerprint(folder));
  for (const leak of ['hunter2', 'ter2secret', 'never-stored', md5('in hunter2secret')])
    expect(everything).not.toContain(leak);
  expect(Object.keys(readIndex(folder).commands_with_input)).toEqual([md5('in {{TOKEN}}')]);
  expect(await withTool(folder, options('today'), () => use('today'))).toEqual(['today\nin today', 'today', 'today\n']);
});

test('a reply with a value in it, and a prompt that ends as the value starts', async () => {
  const folder = scratch();
  const login = async (secret) => {
    const child = spawn('tool', ['out:key: s', 'ask']);
    const seen = watch(child);
    while (child.stdout.bytesRead < 6) await next(child.stdout, 'data');
    child.stdin.write(`${secret}\n`);
    return (await seen).stdout;
  };
  await recordTool(folder, () => login('s3cret'), { placeholders: { KEY: 's3cret' } });
  expect(JSON.stringify(fingerprint(folder))).not.toContain('s3cret');
  expect(await withTool(folder, { placeholders: { KEY: 'other-key' } }, () => login('other-key'))).toBe(
    'key: sgot other-key\n',
  );
});

test.for([{}, { TOKEN: 'recorded' }])(
  'text that looks like a placeholder survives, recorded with %j',
  async (placeholders) => {
    const folder = scratch();
    const text = '{{TOKEN}} {{!}} {{{TOKEN}}} {{OTHER}} {{!}}TOKEN}}';
    const cwd = scratch({ text });
    const run = () => execFileSync('tool', ['out:{{TOKEN}} {{!}} ', 'show:text'], { cwd, encoding: 'utf8' });
    await recordTool(folder, run, { placeholders });
    expect(await withTool(folder, { placeholders: { TOKEN: 'today', OTHER: 'more' } }, run)).toBe(
      `{{TOKEN}} {{!}} ${text}`,
    );
  },
);

test('the longer of two values wins', async () => {
  const folder = scratch();
  await recordTool(folder, () => execFileSync('tool', ['out:/tmp/a/b /tmp/a']), {
    placeholders: { A: '/tmp/a', B: '/tmp/a/b' },
  });
  expect(Object.keys(readIndex(folder).commands)).toEqual(['out:{{B}} {{A}}']);
});

test('an entry that needs a placeholder says so', () => {
  intercept('tool', directory({ '': { out: '{{TOKEN}}', placeholders: ['TOKEN'] } }));
  expect(spawnSync('tool').error.message).toContain('needs a value for the placeholder TOKEN');
});

test('errors never print a value', async () => {
  const secret = "it's\nhunter2";
  const options = { placeholders: { TOKEN: secret } };
  const tool = intercept(
    'tool',
    directory({ cat: { env: { A: 'x' } } }, { withInput: { [md5('a')]: { cat: {} } } }),
    options,
  ).on([secret, 'unused'], {});
  const errors = [
    await promisify(execFile)('tool', [`--key=${secret}`]).catch((error) => error),
    spawnSync('tool', ['cat'], { input: `${'x'.repeat(112)}${secret}`, env: { A: secret } }).error,
    spawnSync('sudo', ['tool', secret]).error,
    thrownBy(() => tool.verify()),
    thrownBy(() => intercept('tool', join(scratch(), secret), options)),
    thrownBy(() => intercept('other', undefined, options).on([secret], {}).verify({ allUsed: true })),
  ];
  for (const error of errors) {
    expect(error.code).toMatch(/^ERR_CLI_REPLAY_/);
    expect(inspect(error)).not.toMatch(/hunter|it's/);
  }
});
