// Each test has something that varies beside something that does not, and plants a bug in the second.
import { spawn } from 'node:child_process';
import { createHash, randomBytes, randomInt, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratch, writeFiles } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

/** `body` gets the number of its run and the bug, if any. It must replay four times, and fail with each bug. */
async function catches(bugs, body, rounds = 1) {
  const suite = project();
  let run = 0;
  const tests = (bug) => ({ it: (context) => body({ ...context, run: run++, bug }) });
  const replay = async (bug) => (await suite.strict(tests(bug), { variables: { TMPDIR: scratch() } })).errors;
  await suite.update(tests, {}, rounds);
  const calls = suite.read().tests.it;
  for (let count = 0; count < 4; count++) expect(await replay(), JSON.stringify(calls)).toEqual({});
  for (const bug of bugs)
    expect([bug, (await replay(bug)).it]).toEqual([bug, expect.stringMatching(/no answer|differ/)]);
  expect((await suite.record(tests(), { variables: { TMPDIR: scratch() } })).errors).toEqual({});
  expect(['recorded again', await replay()]).toEqual(['recorded again', {}]);
  return calls;
}

/** Each hands a text to the tool, which echoes it. */
const PLACES = {
  argument: ({ sh }, text) => sh('printf %s "$2"', { words: [text] }),
  stdin: ({ sh }, input) => sh('cat', { input }),
  variable: ({ sh }, TEXT) => sh('printf %s "$TEXT"', { env: { TEXT } }),
  file: ({ sh, temp }, text) => {
    const cwd = temp();
    writeFiles(cwd, { text });
    return sh('cat text', { cwd });
  },
};
const echoes = (place, context, text) => expect(PLACES[place](context, text)).toBe(text);

/** 16 bytes in base64, with these digits planted in it. */
const base64 = (digits) => {
  const plain = [...randomBytes(16).toString('base64').replace(/[+/]/g, 'Q')];
  for (const [at, digit] of Object.entries(digits)) plain[at] = digit;
  return `${plain.slice(0, 17).join('')}aBcD${plain.slice(21).join('')}`;
};

describe.for(Object.keys(PLACES))('in %s', (place) => {
  test('two fields that vary leave the one between them', async () => {
    const digits = [{ 3: '/' }, { 0: '+', 7: '/', 9: '/' }, {}, { 21: '/' }];
    await catches(['guest'], (context) => {
      const nonce = base64(digits[context.run % 4]);
      echoes(place, context, JSON.stringify({ id: randomUUID(), role: context.bug ?? 'admin', nonce }));
    });
  });

  test.for([
    [{}, {}],
    [{ 3: '/' }, { 9: '/' }],
    [{ 0: '/' }, { 5: '+', 7: '+' }],
  ])('base64 has its whole alphabet after the draws %j and %j', async (draws) => {
    await catches([], (context) => echoes(place, context, `key=${base64(draws[context.run] ?? { 1: '/', 8: '+' })}`));
  });

  test.for([
    ['at the end', (head, rows) => `${head}\n${rows.map((row) => `${row}\n`).join('')}`, [2, 5]],
    ['with no last line break', (head, rows) => [head, ...rows].join('\n'), [3, 1]],
    ['first', (head, rows) => [...rows, head].join('\n'), [1, 4]],
    ['on both sides', (head, rows) => [...rows, head, ...rows.slice(1), `end ${randomUUID()}`].join('\n'), [2, 3]],
    ['of which there were none', (head, rows) => [head, ...rows, 'end'].join('\n'), [0, 2]],
  ])('a varying number of lines %s frees no other', async ([, layOut, counts]) => {
    await catches(['unsafe'], (context) => {
      const rows = Array.from({ length: counts[context.run] ?? context.run % 4 }, (_, at) => `item ${at}`);
      echoes(place, context, layOut(`id=${randomUUID()}\nmode=${context.bug ?? 'safe'}`, rows));
    });
  });

  test('an id must not turn into undefined, unless it has done so before', async () => {
    const id = (run) => ['k3x9qz', 'w8m2vp', 'h5r7tn'][run % 3];
    await catches(['undefined'], (context) => echoes(place, context, `job-${context.bug ?? id(context.run)}`));
    await catches([], (context) => echoes(place, context, `job-${context.run % 2 ? undefined : id(context.run)}`));
  });

  test('lines whose number varies keep their form', async () => {
    await catches(['"true"', 'no id'], (context) => {
      const { run, bug } = context;
      const row = (_, at) =>
        `{"n":${at},"id":"${bug === 'no id' ? '' : randomUUID()}","ok":${bug === '"true"' ? bug : true}}\n`;
      echoes(place, context, `begin\n${Array.from({ length: 1 + ((run * 2 + 1) % 5) }, row).join('')}end`);
    });
  });

  test.for(['\n', ',', '","'])('a list that is shuffled, with %j between its items, keeps them', async (separator) => {
    const orders = ['01234', '10234', '02143', '43210', '21043', '34012'];
    const body = (context) => {
      const items = ['cpu=2', 'mem=4', context.bug ?? 'gpu=0', 'net=1', 'dns=x'];
      const list = [...orders[context.run % 6]].map((at) => items[at]).join(separator);
      echoes(place, context, ['start', list, `id ${randomUUID()}`].join(separator));
    };
    await catches(['gpu=8', 'cpu=2'], body, 3);
  });

  test('base64 of any length may have any padding', async () => {
    const draw = (run) =>
      createHash('sha512')
        .update(`${run}`)
        .digest()
        .subarray(0, 31 + run);
    await catches([], (context) => echoes(place, context, `{"nonce":"${draw(context.run).toString('base64')}"}`));
  });

  test('the constant ends of an encoded text stay', async () => {
    await catches(['writer', 7200], (context) => {
      const [role, ttl] = [context.bug === 'writer' ? 'writer' : 'reader', context.bug === 7200 ? 7200 : 3600];
      const text = JSON.stringify({ role, region: 'eu-north-1', id: randomUUID(), kind: 'lease', ttl });
      echoes(place, context, Buffer.from(text).toString('base64'));
    });
  });

  test('ids that differed stay different', async () => {
    await catches(['same', 'same as before'], (context) => {
      const [first, second, third] = [randomUUID(), randomUUID(), randomUUID()];
      context.sh('true', { words: [first] });
      echoes(
        place,
        context,
        `${context.bug === 'same as before' ? first : second} ${context.bug === 'same' ? second : third}`,
      );
    });
  });
});

test('long values from a small set may be equal, once that has been seen', async () => {
  const names = ['pomegranates', 'blackberries', 'strawberries'];
  await catches([], ({ sh, run }) => sh('true', { words: [names[run % 3], names[run === 0 ? 2 : run % 3]] }));
});

test("only today's dates are left out of a file", async () => {
  onTestFinished(() => vi.useRealTimers());
  await catches(['date', 'number'], ({ sh, temp, bug, run }) => {
    if (run > 2) vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 40 * 86_400_000 });
    const [cwd, now] = [temp(), new Date()];
    const fixed = `until=${bug === 'date' ? '2019-03-04' : '2020-01-02'} size=${bug === 'number' ? 1999999999 : 1073741824}`;
    writeFiles(cwd, { config: `at=${now.toISOString()} ${fixed} day=${now.toDateString()} ms=${+now}` });
    sh('true', { cwd });
  });
});

test.for([
  ['numbered', (at) => `logs/run-${at}.log`, [2, 4]],
  ['numbered, and fewer the second time', (at) => `run${at}.log`, [4, 1]],
  ['named by an id', () => `${randomUUID()}.log`, [2, 3]],
  ['named by letters', () => `log-${randomBytes(6).toString('hex').replace(/\d/g, 'z')}.txt`, [1, 3]],
])('a varying number of files, %s, frees no other', async ([, nameOf, counts]) => {
  await catches(['content', 'other content', 'one more'], ({ sh, temp, run, bug }) => {
    const cwd = temp();
    mkdirSync(join(cwd, 'logs'));
    writeFiles(cwd, { 'config-1.json': bug === 'content' ? 'b' : 'a', other: bug === 'other content' ? 'b' : 'a' });
    for (let at = 0; at < (counts[run] ?? (run * 2) % 7); at++) writeFiles(cwd, { [nameOf(at)]: `${randomInt(1e9)}` });
    if (bug === 'one more') writeFiles(cwd, { 'config-2.json': '' });
    sh('true', { cwd, words: ['config-1.json'] });
  });
});

test('files that are named by ids, and hold them, are each held against their own content', async () => {
  await catches(['content'], ({ sh, temp, bug }) => {
    const cwd = temp();
    for (let at = 0; at < 30; at++) {
      const id = randomUUID();
      writeFiles(cwd, { [`${id}.json`]: JSON.stringify({ id, at: bug && at === 7 ? 8 : at }) });
    }
    sh('true', { cwd });
  });
});

test('only the arguments that moved may move, and only among themselves', async () => {
  const orders = ['abc', 'bca', 'cab', 'acb', 'cba', 'bac'];
  const calls = await catches(['swapped', 'into the list', 'across lists'], ({ sh, run, bug }) => {
    const [from, to] = bug === 'swapped' ? ['dst', 'src'] : ['src', 'dst'];
    const words = ['--from', from, '--to', to, ...orders[run % 6], 'target', '--also', ...(run % 2 ? 'xy' : 'yx')];
    const [one, other] = { 'into the list': [6, 7], 'across lists': [4, 9] }[bug] ?? [0, 0];
    sh('true', { words: words.with(one, words[other]).with(other, words[one]) });
  });
  expect(calls[0].varies).toEqual(['arguments 11-12', 'arguments 6-8']);
});

test('only the calls that moved may move, and only among themselves', async () => {
  const bugs = {
    'before init': 'a init b c d end',
    'after end': 'init a b c end d',
    'across sets': 'init a c b d end',
  };
  await catches(Object.keys(bugs), ({ sh, run, bug }) => {
    const usual = ['init a b c d end', 'init b a d c end', 'init a b d c end'][run % 3];
    for (const step of (bugs[bug] ?? usual).split(' ')) sh(`echo ${step}`);
  });
});

test.for([
  ['runs in', (cwd) => ['cp in out', { cwd }]],
  ['names', (cwd) => ['cp $2/in $2/out', { words: [cwd] }]],
  ['names the files of', (cwd) => ['cp $2 $3', { words: [join(cwd, 'in'), join(cwd, 'out')] }]],
])(
  'each of five overlapping calls %s a folder with a time that was the same for all when recorded',
  async ([, call]) => {
    vi.stubEnv('TMPDIR', scratch());
    onTestFinished(() => vi.unstubAllEnvs());
    await catches([], async ({ shAsync, run }) => {
      const now = Date.now();
      const job = async (at) => {
        const folder = join(tmpdir(), 'app', `job-${now + at * run}-${31_000 + run * 100 + at}`);
        mkdirSync(folder, { recursive: true });
        writeFileSync(join(folder, 'in'), 'text');
        await shAsync(...call(folder));
        expect(readFileSync(join(folder, 'out'), 'utf8')).toBe('text');
      };
      await Promise.all([0, 1, 2, 3, 4].map(job));
    });
  },
);

test('a project file that the tool has moved is not taken for one whose name varies', async () => {
  const suite = project({ a: 'text' });
  await suite.update(() => ({ it: ({ sh }) => sh('[ ! -e a ] || mv a b', { words: ['a', 'b'] }) }));
  expect(Object.keys(suite.read().tests.it[0].inputs)).toEqual(['a']);
});

describe('a time that is counted from the present', () => {
  const HOUR = 3_600_000;
  const FORMS = {
    iso: (time) => new Date(time).toISOString(),
    http: (time) => new Date(time).toUTCString(),
    seconds: (time, bug) => Math.floor(bug === 'unit' ? time : time / 1000),
  };

  test.for(Object.keys(FORMS))('keeps its distance, as %s', async (form) => {
    const distances = { short: -24 * 3600, hours: -HOUR, sign: 24 * HOUR };
    await catches([...Object.keys(distances), ...(form === 'seconds' ? ['unit'] : [])], (context) => {
      const time = Date.now() + context.run * 1000 + (distances[context.bug] ?? -24 * HOUR);
      echoes('argument', context, `--since=${FORMS[form](time, context.bug)}`);
    });
  });

  test('may be any time if two runs disagree on the distance', async () => {
    await catches(['soon'], (context) =>
      echoes('argument', context, `--at=${context.bug ?? FORMS.iso(Date.now() + 3 ** (context.run + 1) * HOUR)}`),
    );
  });
});

describe('a listing that is passed in batches', () => {
  const NAMES = [...'abcdefghij'];
  const BUGS = {
    twice: (names) => [...names.slice(0, -1), names[0]],
    other: (names) => [...names.slice(0, -1), 'z'],
  };
  const pass = ({ sh, temp, bug }, listed) => {
    const cwd = temp();
    writeFiles(cwd, Object.fromEntries([...NAMES, 'z'].map((name) => [name, ''])));
    const names = BUGS[bug]?.(listed) ?? listed;
    for (let at = 0; at < names.length; at += 4) sh('true', { cwd, words: ['--', ...names.slice(at, at + 4)] });
  };
  const turned = (run) => NAMES.map((_, at) => NAMES[(at * 3 ** run + run) % NAMES.length]);

  test('may have any file in any batch, but each just once', async () => {
    const calls = await catches(Object.keys(BUGS), (context) => pass(context, turned(context.run)));
    expect(JSON.stringify(calls.map(({ args }) => args))).not.toContain('{{');
  });

  test('may do so although learning saw the files move only within one', async () => {
    const withinOne = ['b', 'a', ...NAMES.slice(2)];
    await catches(Object.keys(BUGS), (context) =>
      pass(context, [NAMES, withinOne][context.run] ?? turned(context.run)),
    );
  });

  test('keeps its batches if its order has not varied', async () => {
    await catches(['moved'], (context) => pass(context, context.bug ? turned(1) : NAMES));
  });
});

describe('what is there only in some runs leaves the rest checked', () => {
  test.for([0, 1])('a variable, from run %i on', async (first) => {
    await catches(['live'], ({ sh, run, bug }) =>
      sh('true', { env: { STAGE: bug ?? 'test', ...(run % 2 === first && { RETRY: 'yes' }) } }),
    );
  });

  test.for([0, 1])('a file, from run %i on', async (first) => {
    await catches(['live'], ({ sh, temp, run, bug }) => {
      const cwd = temp();
      writeFiles(cwd, { stage: bug ?? 'test', ...(run % 2 === first && { retry: 'yes' }) });
      sh('true', { cwd });
    });
  });
});

test('files whose names vary are told apart by their content', async () => {
  await catches(['third'], ({ sh, temp, run, bug }) => {
    const cwd = temp();
    const [low, high] = [`${1000 + run}.part`, `${5000 + run}.part`];
    writeFiles(cwd, { [run % 2 ? low : high]: 'the first text', [run % 2 ? high : low]: bug ?? 'another one' });
    sh('true', { cwd });
  });
});

test('a turn of a session that has no line break may vary', async () => {
  await catches(['stop'], async ({ run, bug }) => {
    const child = spawn('tool', ['sh:echo ready; head -c 10 >/dev/null; echo ok; cat >/dev/null']);
    const closed = once(child, 'close');
    await once(child.stdout, 'data');
    child.stdin.write(`${bug ?? 'take'} ${10_000 + run * 1111}`);
    await Promise.race([once(child.stdout, 'data'), closed]);
    child.stdin.end();
    await closed;
  });
});

test('a long turn that comes in pieces has not varied', async () => {
  const calls = await catches([], async ({ run }) => {
    const child = spawn('tool', ['sh:echo ready; head -c 20000 >/dev/null; echo ok; cat >/dev/null']);
    await once(child.stdout, 'data');
    for (const length of run === 0 ? [20_000] : [8000, 12_000]) {
      child.stdin.write('a b '.repeat(length / 4));
      if (length === 8000) await new Promise((resolve) => setTimeout(resolve, 20));
    }
    await once(child.stdout, 'data');
    child.stdin.end();
    await once(child, 'close');
  });
  expect(JSON.stringify(calls)).not.toMatch(/\$(WORD|TEXT)/);
});

test('calls in a row keep their own answers, though update has given one a label of another kind', async () => {
  await catches(['swapped'], ({ sh, run, bug }) => {
    const hex = () => randomBytes(20).toString('hex');
    const sort = (text, names) => {
      const paths = names.map((name) => join(tmpdir(), name));
      for (const [at, path] of paths.entries()) writeFileSync(path, `${text}${at}`);
      try {
        return sh('sort "$2"', { words: paths });
      } finally {
        for (const path of paths) rmSync(path);
      }
    };
    sort('q', [hex()]);
    const texts = bug ? ['b', 'a'] : ['a', 'b'];
    expect(sort(texts[0], [hex(), hex()])).toBe(`${texts[0]}0\n`);
    expect(sort(texts[1], [run === 1 ? hex().replace(/\d/g, 'e') : hex(), hex()])).toBe(`${texts[1]}0\n`);
  });
});
