import { execFileSync, spawn } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { next } from '../../support/processes.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const WORDS = ['amber', 'birch', 'cedar', 'delta', 'ember', 'flint', 'grove', 'heath', 'inlet', 'jetty', 'knoll'];
let draws = 0;
/** Never the same in two runs that follow each other, so that no test passes or fails by luck. */
const word = () => WORDS[draws++ % WORDS.length];
const number = () => String(100_000 + ((draws++ * 7919) % 800_000));
const letters = () => [...randomBytes(8)].map((byte) => String.fromCharCode(97 + (byte % 26))).join('');

/** Updates `body(context, false)`, which must then replay, also once recorded again. Returns what strict says of the changed one. */
async function learned(body, { options, shape } = {}) {
  const suite = project();
  const tests = (isChanged = false) => (shape ?? ((it) => ({ it })))((context) => body(context, isChanged));
  const replay = async (isChanged) =>
    (await suite.strict(tests(isChanged), { ...options, variables: { TMPDIR: scratch() } })).errors;
  await suite.update(tests, options);
  expect(await replay()).toEqual({});
  const changed = await replay(true);
  const calls = suite.read().tests.it;
  expect((await suite.record(tests(), options)).errors).toEqual({});
  expect(['after recording again', await replay()]).toEqual(['after recording again', {}]);
  return { calls, error: changed.it };
}

describe('a value that varies', () => {
  test('in an argument comes back in the output and the files, and keeps its constant part', async () => {
    const { calls, error } = await learned(({ temp, sh }, isChanged) => {
      const [cwd, message] = [temp(), `${isChanged ? 'fix' : 'feat'}: ${word()} ${word()} (#${number()})`];
      expect(sh('echo "$2" | tee log', { cwd, words: [message] })).toBe(`${message}\n`);
      expect(readFileSync(join(cwd, 'log'), 'utf8')).toBe(`${message}\n`);
    });
    expect([calls[0].args[1], error]).toEqual([
      'feat: {{$WORDS#1}} (#{{$NUMBER#1}})',
      expect.stringContaining('no answer for'),
    ]);
  });

  test('keeps its kind', async () => {
    const { calls, error } = await learned(({ sh }, isChanged) =>
      sh('true', { words: [`job${isChanged ? 'undefined' : number()}`] }),
    );
    expect([calls[0].args[1], error]).toEqual(['job{{$NUMBER#1}}', expect.stringContaining('no answer for')]);
  });

  test('comes back in the output with the word that it is joined to', async () => {
    await learned(({ sh }) => {
      const job = `job${number()}`;
      expect(sh(`echo ${job}`)).toBe(`${job}\n`);
    });
  });

  test('keeps its first label, though a file name later makes it look generated', async () => {
    await learned(({ temp, sh }) => {
      const [cwd, id] = [temp(), randomBytes(12).toString('hex')];
      sh('true', { words: [`id=${id}`] });
      writeFiles(cwd, { [`report_${id}`]: '' });
      sh('true', { cwd });
      sh('true', { env: { ID: id } });
    });
  });

  test.for(['file', 'folder'])('may read as a word, in the name of a %s that first looked generated', async (kind) => {
    const names = ['qZk3jvWpfhtq', 'xjqVz7wbgfpx'];
    await learned(({ temp, sh }) => {
      const [cwd, name] = [temp(), names.shift() ?? 'latestreport'];
      const path = kind === 'file' ? name : `${name}/file`;
      writeFiles(cwd, { [path]: '' });
      expect(sh('ls; echo done >"$2"', { cwd, words: [join(cwd, path)] })).toBe(`${name}\n`);
      expect(readFileSync(join(cwd, path), 'utf8')).toBe('done\n');
    });
  });

  test('is not paired with a later call whose label happens to fit it', async () => {
    const { calls } = await learned(({ temp, sh }) => {
      const [cwd, id, batch] = [temp(), letters(), number() + number()];
      writeFiles(cwd, { [`batch-${batch}`]: '' });
      expect(sh('echo $STEP', { cwd, words: [`batch-${id}`], env: { STEP: 'first' } })).toBe('first\n');
      expect(sh('echo $STEP', { cwd, words: [`batch-${batch}`], env: { STEP: 'second' } })).toBe('second\n');
    });
    expect(calls.map(({ stdout }) => stdout[0])).toEqual(['first', 'second']);
  });

  test('stays the same from call to call', async () => {
    const { error } = await learned(({ sh }, isChanged) => {
      const id = letters();
      sh('true', { words: ['create', id] });
      expect(sh('echo $3', { words: ['delete', isChanged ? letters() : id] })).toBe(`${id}\n`);
    });
    expect(error).toContain('no answer for');
  });

  test('in the name of a folder below a temporary one', async () => {
    const { error } = await learned(({ temp, sh }, isChanged) => {
      const cwd = join(temp(), word());
      mkdirSync(cwd);
      writeFiles(cwd, { a: String(isChanged) });
      expect(sh('pwd; echo b > b', { cwd })).toBe(`${cwd}\n`);
      expect(readFileSync(join(cwd, 'b'), 'utf8')).toBe('b\n');
    });
    expect(error).toContain('the file a has other content');
  });

  test.for(['!', '%2F', '_'])('in a name that spells the temporary folder with %s', async (separator) => {
    const { calls } = await learned(({ temp, sh }) => {
      const name = `cache/${temp().replaceAll('/', separator)}`;
      expect(sh('echo "$2"', { words: [name] })).toBe(`${name}\n`);
    });
    expect(calls[0].args[1]).not.toMatch(/tmp/);
  });

  test('in the name of a file, which only the output shows', async () => {
    const { calls, error } = await learned(({ temp, sh }, isChanged) => {
      const [cwd, name] = [temp(), `${word()}.${isChanged ? 'md' : 'txt'}`];
      writeFiles(cwd, { [name]: 'constant' });
      expect(sh('ls', { cwd })).toBe(`${name}\n`);
    });
    expect([Object.keys(calls[0].inputs), error]).toEqual([['{{$WORD#1}}.txt'], expect.stringContaining('is missing')]);
  });

  test('inside a file, whose other content still counts', async () => {
    const { calls, error } = await learned(({ temp, sh }, isChanged) => {
      const [cwd, text] = [
        temp(),
        JSON.stringify({ id: randomUUID(), stage: isChanged ? 'live' : 'test', by: word() }),
      ];
      writeFiles(cwd, { 'job.json': text });
      expect(sh('cat job.json', { cwd })).toBe(text);
    });
    expect(calls[0].inputs['job.json']).toMatch(/^[\da-f]{8} 7:\$GUID#1 \d+:\$WORD#1$/);
    expect(error).toContain('the file job.json has other content');
  });

  test('in a binary file, which must still be there', async () => {
    const { calls, error } = await learned(({ temp, sh }, isChanged) => {
      const cwd = temp();
      if (!isChanged) writeFiles(cwd, { blob: Buffer.concat([Buffer.alloc(4), randomBytes(16)]) });
      sh('true', { cwd });
    });
    expect([calls[0].inputs, error]).toEqual([{ blob: 'varies' }, expect.stringContaining('the file blob is missing')]);
  });

  test('in a variable', async () => {
    const { error } = await learned(({ sh }, isChanged) => {
      const BUILD = `${isChanged ? 'live' : 'test'}-${number()}`;
      expect(sh('echo $BUILD', { env: { BUILD } })).toBe(`${BUILD}\n`);
    });
    expect(error).toContain('the variable BUILD has another value');
  });

  test('in a variable that the option env names', async () => {
    const { calls } = await learned(({ sh }) => sh('true', { env: { BUILD: `b-${number()}` } }), {
      options: { env: ['BUILD'] },
    });
    expect(calls[0].env).toEqual({ BUILD: 'b-{{$NUMBER#1}}' });
  });

  test('on stdin', async () => {
    const { calls, error } = await learned(({ sh }, isChanged) => {
      const input = `name=${word()}\nstage=${isChanged ? 'live' : 'test'}\n`;
      expect(sh('cat', { input })).toBe(input);
    });
    expect([[calls[0].input].flat().join('\n'), error]).toEqual([
      'name={{$WORD#1}}\nstage=test\n',
      expect.stringContaining('no answer for'),
    ]);
  });

  test('in binary stdin', async () => {
    const { calls } = await learned(({ sh }) => sh('cat >/dev/null', { input: gzipSync(randomBytes(30)) }));
    expect(calls[0].varies).toEqual(['input']);
  });

  test('is not binary stdin that stays the same, which is still compared', async () => {
    const { calls, error } = await learned(({ sh }, isChanged) => {
      for (const input of ['åäö', Buffer.from(isChanged ? 'äöü' : 'åäö', 'latin1')]) sh('wc -c', { input });
    });
    expect([calls.map(({ varies }) => varies), error]).toEqual([
      [undefined, undefined],
      expect.stringContaining('stdin differs'),
    ]);
  });

  test('in each turn of a session', async () => {
    const { error } = await learned(async (_, isChanged) => {
      const server = startServer();
      for (const verb of ['open', isChanged ? 'erase' : 'read', 'close']) {
        const line = `${verb} id=${number()}`;
        expect(await server.ask(line)).toBe(`done ${line}`);
      }
      await server.stop();
    });
    expect(error).toContain('no answer for');
  });

  test("in a set-up, and only in its test's output", async () => {
    const shape = (it) => ({
      beforeAll({ temp, sh }) {
        const [cwd, name] = [temp(), letters()];
        sh('echo "$2" > name', { cwd, words: [name] });
        return { cwd, name };
      },
      it,
    });
    await learned(({ sh, shared: { cwd, name } }) => expect(sh('cat name', { cwd })).toBe(`${name}\n`), { shape });
  });
});

test('the order of arguments varies, and the flags stay', async () => {
  const { calls, error } = await learned(({ sh }, isChanged) => {
    const files = ['a', 'b', 'c'].map((_, at, all) => all[(at + draws) % 3]);
    draws++;
    sh('true', { words: isChanged ? [...files, '--'] : ['--', ...files] });
  });
  expect([calls[0].varies, error]).toEqual([['arguments 3-5'], expect.stringContaining('no answer for')]);
});

test('the order and the count of some calls vary, and the others keep theirs', async () => {
  let run = 0;
  const { calls, error } = await learned(({ sh }, isChanged) => {
    const isOdd = run++ % 2 === 1;
    if (!isChanged) sh('echo first');
    for (const name of isOdd ? ['b', 'a'] : ['a', 'b']) expect(sh(`echo ${name}`)).toBe(`${name}\n`);
    for (let polls = isOdd ? 3 : 1; polls > 0; polls--) sh('echo poll');
    if (isChanged) sh('echo first');
  });
  expect([calls.map(({ varies }) => varies), error]).toEqual([
    [undefined, ['order 2'], ['order 2'], ['count']],
    expect.stringContaining('out of order'),
  ]);
});

test('a name that only looked random becomes literal again, and stays so', async () => {
  const suite = project();
  const tests = (name = 'a3f9c27b1d') => ({
    it: ({ temp, sh }) => expect(sh('basename "$2"', { words: [join(temp(), name)] })).toBe(`${name}\n`),
  });
  await suite.update(tests);
  for (const _ of ['as learned', 'recorded again']) {
    expect(suite.read().tests.it[0].args[1]).toMatch(/\}\}\/a3f9c27b1d$/);
    expect((await suite.strict(tests())).errors).toEqual({});
    expect((await suite.strict(tests('b7e1d04c9a'))).errors.it).toContain('no answer for');
    await suite.record(tests());
  }
});

test('a second round pairs a call whose order of arguments the first has freed', async () => {
  const orders = ['abc', 'bca', 'cab', 'acb'];
  const tests = () => ({ it: ({ sh }) => sh('true', { words: [...orders.shift()] }) });
  const suite = project();
  await suite.update(tests, {}, 2);
  expect((await suite.strict(tests())).errors).toEqual({});
});

test('a second round widens what the first has learned', async () => {
  const values = ['one', 'two', 'three and more', 'four or five words here'];
  const suite = project();
  const tests = () => ({
    it: ({ sh }) => expect(sh('echo "$2"', { words: [`say ${values[0]}`] })).toBe(`say ${values.shift()}\n`),
  });
  await suite.update(tests, {}, 2);
  expect((await suite.strict(tests())).errors).toEqual({});
});

function startServer() {
  const child = spawn('tool', ['sh:while read -r line; do echo "done $line"; done']);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const closed = new Promise((resolve) => child.on('close', resolve).on('error', () => {}));
  child.stdin.on('error', () => {});
  return {
    ask: async (line) => child.stdin.write(`${line}\n`) && (await lines.next()).value,
    stop: () => child.stdin.end() && closed,
  };
}

test('servers that differ only in a value keep their order, whether they get input or are killed at once', async () => {
  await learned(async () => {
    const start = (stdin) =>
      spawn('tool', ['out:ready', 'ask', 'sleep:60', number()], { stdio: [stdin, 'pipe', 'ignore'] });
    const killed = (child) => next(child, 'close', child.kill());
    const first = killed(start('pipe'));
    const deaf = start('ignore');
    await next(deaf.stdout, 'data');
    await Promise.all([first, killed(deaf)]);
    const asked = start('pipe');
    await next(asked.stdout, 'data');
    expect(String(await next(asked.stdout, 'data', asked.stdin.write('hi\n')))).toContain('got hi');
    await killed(asked);
  });
});

describe('a server that several tests share', () => {
  const tests = ({ firstFails = false, stops = true } = {}) => {
    let server = null;
    const body = (name) => async () => {
      server ??= startServer();
      const line = `${name} ${number()}`;
      expect(await server.ask(line)).toBe(`done ${line}`);
      if (name === 'a' && firstFails) throw new Error('for another reason');
      if (name === 'c' && stops) await server.stop();
      if (name === 'c' && !stops) setTimeout(server.stop);
    };
    return { a: body('a'), b: body('b'), c: body('c') };
  };

  test.for([true, false])(
    'is learned whole, and a test that cannot replay alone says why (stopped: %s)',
    async (stops) => {
      const suite = project();
      await suite.update(() => tests({ stops }));
      expect((await suite.strict(tests({ stops }))).errors).toEqual({});
      expect((await suite.strict(tests(), { filter: ['b'] })).errors.b).toContain('the tests of (top level) share');
    },
  );

  test('is recorded although the test that started it fails', async () => {
    const suite = project();
    const start = draws;
    expect(Object.keys((await suite.record(tests({ firstFails: true }))).errors)).toEqual(['a']);
    draws = start;
    expect((await suite.strict(tests({ firstFails: true }))).errors).toEqual({ a: 'for another reason' });
  });
});

test('recording mends an index with conflict markers, and keeps the tests of both branches', async () => {
  const suite = project();
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=a', '-c', 'user.email=a@b', ...args], { cwd: suite.folder, stdio: 'ignore' });
  const named = (...names) => Object.fromEntries(names.map((name) => [name, ({ sh }) => sh(`echo ${name}`)]));
  const commit = async (...names) => {
    await suite.record(named(...names));
    git('add', '.');
    git('commit', '-m', names.join());
  };
  git('init', '-b', 'main');
  await commit('base');
  git('checkout', '-b', 'other');
  await commit('base', 'theirs');
  git('checkout', 'main');
  await commit('base', 'ours');
  expect(() => git('merge', 'other')).toThrow();
  const all = named('base', 'ours', 'theirs');
  expect((await suite.strict(all)).errors.base).toContain('merge conflict marker');
  await suite.record(all, { filter: ['base'] });
  expect((await suite.strict(all)).values).toEqual({ base: 'base\n', ours: 'ours\n', theirs: 'theirs\n' });
});
