// biome-ignore-all lint/suspicious/noTemplateCurlyInString: shell syntax
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { intercept } from 'cli-replay';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { matchers } from '../../../src/entry/runners/matchers.js';
import { cli, countRealRuns, md5, next, recordTool, thrownBy, withTool } from '../../support/processes.js';
import { directory, filesIn, fingerprint, readIndex, scratch } from '../../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

const run = (args, options) => execFileSync('tool', args, { encoding: 'utf8', ...options });
const mkdtemp = (prefix = 'job-') => mkdtempSync(join(tmpdir(), prefix));
const everything = (folder) =>
  fingerprint(folder)
    .map(([name, , , content]) => name + content)
    .join('\n');

/** Records `task` twice, then replays it in another checkout, with another temporary folder behind a symlink. */
async function acrossMachines(task, options = {}) {
  const [here, there] = [1, 2].map(() => scratch({ 'project/package.json': {}, 'tmp/.keep': '', 'home/.keep': '' }));
  symlinkSync('tmp', join(there, 'linked-tmp'));
  const realRuns = countRealRuns();
  const on = (machine, temporary, mode) => {
    vi.stubEnv('TMPDIR', join(machine, temporary)).stubEnv('HOME', join(machine, 'home'));
    return withTool(join(machine, 'project/recordings'), { ...options, mode }, () => task(join(machine, 'project')));
  };
  const recordings = join(here, 'project/recordings');
  await on(here, 'tmp', 'record');
  const first = fingerprint(recordings);
  await on(here, 'tmp', 'record');
  expect(fingerprint(recordings), 'recording again').toEqual(first);
  cpSync(recordings, join(there, 'project/recordings'), { recursive: true });
  const before = realRuns();
  await on(there, 'linked-tmp', 'replay');
  await on(there, 'linked-tmp', 'record-missing');
  expect(realRuns()).toBe(before);
  return recordings;
}

describe('paths need no option', () => {
  test('known folders and generated names, wherever the call shows them', async () => {
    const recordings = await acrossMachines(
      (project) => {
        const [cwd, other] = [mkdtemp(), mkdtemp('joined')];
        const deep = join(other, randomUUID(), `${randomBytes(8).toString('hex')}-${Date.now()}.log`);
        const words = [`-B${cwd}`, `--log=${deep}`, `file://${project}/a`, join(process.env.HOME, '.config')];
        expect(run(['args', ...words])).toBe(words.map((word) => `[${word}]`).join(''));
        expect(run(['sh:pwd -P; basename "$(pwd)"'], { cwd })).toBe(`${realpathSync(cwd)}\n${basename(cwd)}\n`);
        const input = JSON.stringify({ out: join(mkdtemp(), 'a.txt') });
        expect(run(['cat'], { input })).toBe(input);
        const OUT = mkdtemp();
        expect(run(['env:OUT'], { env: { ...process.env, OUT } })).toBe(`${OUT}\n`);
      },
      { env: ['OUT'] },
    );
    expect(everything(recordings)).toContain(
      '--log={{$TMP}}/joined{{$ID#2}}/{{$UUID#1}}/{{$RANDOM#1}}-{{$TIME#1}}.log',
    );
  });

  test('two folders stay apart, and one stays the same', async () => {
    await acrossMachines(() => {
      const [first, second] = [mkdtemp(), mkdtemp()];
      run(['sh:printf one >name'], { cwd: first });
      run(['sh:printf two >name'], { cwd: second });
      expect([second, first].map((cwd) => run(['show:name'], { cwd }))).toEqual(['two', 'one']);
      expect([second, first].map((folder) => run([`show:${folder}/name`]))).toEqual(['two', 'one']);
    });
  });

  test('also across commands', async () => {
    await acrossMachines((project) => {
      const mode = filesIn(project).includes('recordings/other/response-directory.json') ? 'replay' : 'record';
      using _printenv = intercept('printenv', join(project, 'recordings/other'), { mode });
      const FOLDER = mkdtemp();
      run(['args', FOLDER]);
      const printed = execFileSync('printenv', ['FOLDER'], { env: { ...process.env, FOLDER }, encoding: 'utf8' });
      expect(realpathSync(printed.trim())).toBe(realpathSync(FOLDER));
    });
  });

  test('a chosen name stays part of the match', async () => {
    const [folder, cwd] = [scratch(), scratch()];
    await recordTool(folder, () => run(['args', join(cwd, 'alpha.txt')]));
    await withTool(folder, {}, () => {
      expect(spawnSync('tool', ['args', join(scratch(), 'beta.txt')]).error.message).toMatch(
        /has .*beta.txt' in place of .*alpha.txt/,
      );
      expect(spawnSync('tool', ['args', join(tmpdir(), 'cli-replay-test-backup/alpha.txt')]).error.code).toBe(
        'ERR_CLI_REPLAY_MISS',
      );
    });
  });

  test.for([
    ['jquery', 'nextjs'],
    ['nextjs', 'jquery'],
    ['k3J9zQ', 'nextjs'],
    ['jsonwebtoken', 'sqlitejson'],
  ])('%s.js does not answer for %s.js', async ([recorded, other]) => {
    const folder = scratch();
    const call = (name) => spawnSync('tool', ['args', join(scratch(), `${name}.js`)]);
    await recordTool(folder, () => call(recorded));
    expect(await withTool(folder, {}, () => call(recorded).status)).toBe(0);
    expect(await withTool(folder, {}, () => call(other).error?.code)).toBe('ERR_CLI_REPLAY_MISS');
  });

  test('a recording that took a chosen name for a generated one still answers for it', async () => {
    const folder = directory({ '{{$TMP}}/{{$ID#1}}.js': { out: '{{$ID#1}}', placeholders: ['$ID#1', '$TMP'] } });
    expect(await withTool(folder, {}, () => run([join(tmpdir(), 'jquery.js')]))).toBe('jquery');
  });

  test('only whole components are replaced, and nothing in binary content', async () => {
    vi.stubEnv('TMPDIR', '/tmp').stubEnv('HOME', '/root');
    const [folder, elsewhere] = [scratch(), scratch()];
    const calls = () => [
      run(['out:/var/tmp /tmpfs /rooted a/tmp/b /tmp.bak /tmp/x']),
      run(['sh:printf "DIRC\\0\\0\\0\\2 /t%s/x" mp']),
    ];
    const real = await recordTool(folder, calls);
    vi.stubEnv('TMPDIR', elsewhere).stubEnv('HOME', elsewhere);
    expect(await withTool(folder, {}, calls)).toEqual(real);
  });

  test('a literal path answers as before, until it is recorded again', async () => {
    const word = `out:${scratch()}`;
    const folder = directory({ [word]: { out: 'written by hand /tmp {{$TMP}}' } });
    expect(await withTool(folder, {}, () => run([word]))).toBe('written by hand /tmp {{$TMP}}');
    await recordTool(folder, () => run([word]));
    expect([await withTool(folder, {}, () => run([word])), Object.keys(readIndex(folder).commands).length]).toEqual([
      word.slice(4),
      1,
    ]);
  });
});

describe('patterns', () => {
  test('times, whether or not the clock ticks between two calls', async () => {
    let step = 0;
    await acrossMachines(
      () => {
        // The third and fourth rounds are those that replay.
        const [first, second] = [0, step++ < 2 ? 1000 : 0].map((later) =>
          new Date(1e12 + step * 1e6 + later).toISOString(),
        );
        const said = [first, second].map((time, N) =>
          run(['env:N', 'args', `--until=${time}`], { env: { ...process.env, N } }),
        );
        expect(said.map((text) => text.replace('[args]', ''))).toEqual([
          `0\n[--until=${first}]`,
          `1\n[--until=${second}]`,
        ]);
      },
      { placeholders: { TIME: /\d{4}-\d\d-\d\dT[\d:.]+Z/ } },
    );
  });

  test('a request id comes back in the reply, turn by turn, however it is chunked', async () => {
    await acrossMachines(
      async () => {
        const child = spawn('tool', ['sh:while read -r request; do echo "re $request"; done']);
        for (const method of ['init', 'lïst']) {
          const request = `${JSON.stringify({ id: randomUUID(), method })}\n`;
          const reply = next(child.stdout, 'data');
          for (const byte of Buffer.from(request))
            await new Promise((resolve) => child.stdin.write(Buffer.of(byte), resolve));
          expect(String(await reply)).toBe(`re ${request}`);
        }
        await next(child, 'close', child.kill());
      },
      { placeholders: { ID: /(?<="id":")[^"]+/ } },
    );
  });

  test('a value that the tool issues never reaches the disk, and a made-up one is passed on', async () => {
    const issued = [];
    const recordings = await acrossMachines(
      () => {
        const token = run(['sh:printf tok_%s "$(od -An -N12 -tx1 /dev/urandom | tr -d " ")"']);
        issued.push(token);
        expect([token, run(['args', token], { input: token })]).toEqual([
          expect.stringMatching(/^tok_[\da-f]{24}$/),
          `[${token}]`,
        ]);
      },
      { placeholders: { TOKEN: /tok_[\da-f]{24}/ } },
    );
    for (const token of issued.slice(0, 2)) expect(everything(recordings)).not.toContain(token.slice(4));
  });

  test('the command takes one', () => {
    const [folder, option] = [scratch(), ['--placeholder', 'ID=/id-\\d+/']];
    cli(['record', folder, ...option, '--', 'tool', 'out:id-1']);
    expect(cli(['play', folder, ...option, '--', 'out:id-22']).stdout).toBe('id-22');
  });
});

describe('normalize', () => {
  test('decides what matches, while the tool and `calls` get the original', async () => {
    const folder = scratch();
    const sortKeys = (text) => JSON.stringify(Object.entries(JSON.parse(text)).sort());
    const options = { normalize: ({ args, input }) => ({ args: args.toSorted(), input: sortKeys(input) }) };
    expect(await recordTool(folder, () => run(['out:b', 'cat'], { input: '{"b":1,"a":2}' }), options)).toBe(
      'b{"b":1,"a":2}',
    );
    await withTool(folder, options, (tool) => {
      expect(run(['cat', 'out:b'], { input: '{"a":2,"b":1}' })).toBe('b{"b":1,"a":2}');
      expect([tool.calls[0].args, String(tool.calls[0].input)]).toEqual([['cat', 'out:b'], '{"a":2,"b":1}']);
      expect(spawnSync('tool', ['cat', 'out:b'], { input: '{"a":3}' }).error.code).toBe('ERR_CLI_REPLAY_MISS');
    });
  });

  test('takes a session turn by turn', async () => {
    const [folder, options] = [scratch(), { normalize: ({ input }) => ({ input: input?.toString().toLowerCase() }) }];
    const talk = async (replies) => {
      const child = spawn('tool', ['ask', 'ask']);
      const said = [];
      for (const reply of replies) said.push(String(await next(child.stdout, 'data', child.stdin.write(reply))));
      if (child.exitCode === null) await next(child, 'close');
      return said;
    };
    await recordTool(folder, () => talk(['Ann\n', 'YES\n']), options);
    expect(await withTool(folder, options, () => talk(['ANN\n', 'yes\n']))).toEqual(['got Ann\n', 'got YES\n']);
  });

  test.for(['record', 'replay'])('an error in it reaches the user as it is: %s', async (mode) => {
    const error = new RangeError('mine');
    const normalize = () => {
      throw error;
    };
    const folder = directory({}, { withInput: { [md5('a')]: { cat: {} } } });
    const errors = await withTool(folder, { mode, normalize }, () =>
      ['', 'a'].map((input) => spawnSync('tool', ['cat'], { input }).error),
    );
    for (const seen of errors) expect(seen).toBe(error);
  });
});

describe("files: 'auto'", () => {
  const auto = { files: 'auto' };

  test('finds what was written in a temporary cwd, at named paths and beside them', async () => {
    await acrossMachines((project) => {
      const [cwd, out] = [mkdtemp(), mkdtemp()];
      run(['sh:mkdir a; pwd -P >a/where; ln -s "$(pwd -P)/a" link'], { cwd });
      const real = realpathSync(cwd);
      expect([readFileSync(join(cwd, 'a/where'), 'utf8'), readlinkSync(join(cwd, 'link'))]).toEqual([
        `${real}\n`,
        join(real, 'a'),
      ]);
      run(['sh:echo png >"${2#*=}"; echo log >"$(dirname "${2#*=}")/log"', `--out=${out}/o.png`]);
      run(['sh:echo 1 >$2.1; echo no >unnamed', 'part'], { cwd: project });
      run(['sh:rm $2', join(cwd, 'a/where')]);
      expect([filesIn(out), filesIn(cwd), readFileSync(join(project, 'part.1'), 'utf8')]).toEqual([
        ['log', 'o.png'],
        [],
        '1\n',
      ]);
    }, auto);
  });

  test('an output that is a moment old when it is recorded again changes nothing in the recording', async () => {
    const project = scratch({ 'package.json': {} });
    const folder = join(project, 'recordings');
    const write = () => run(['sh:echo 1 >$2', 'part'], { cwd: project });
    await recordTool(folder, write, auto);
    const first = fingerprint(folder);
    await recordTool(folder, () => write(writeFileSync(join(project, 'part'), '1\n')), auto);
    expect(fingerprint(folder)).toEqual(first);
  });

  test("leaves out the rest of the project, dependencies, recordings and a neighbour's files", async () => {
    const project = scratch({ 'package.json': {}, 'src/a': '' });
    const [shared, cwd] = [scratch(), scratch()];
    vi.stubEnv('TMPDIR', shared);
    mkdirSync(join(shared, 'results'));
    const folder = join(project, 'recordings');
    await recordTool(
      folder,
      () => {
        run(['sh:: >src/b; : >named', '.'], { cwd: project });
        run(['sh:: >$2; : >${2%/*}/theirs', join(shared, 'results/mine')], { cwd: project });
        run(['sh:mkdir node_modules __recordings__; : >node_modules/a; : >kept'], { cwd });
      },
      auto,
    );
    const paths = Object.values(readIndex(folder).commands).flatMap(({ files }) => files.map(({ path }) => path));
    expect(paths.sort()).toEqual(['kept', 'mine', 'named']);
  });

  test.for([
    [{ folder: 'VICTIM', path: 'made' }],
    [{ folder: '{{$TMP}}', path: 'made' }],
    [{ folder: 'NAMED/..', path: 'made' }],
    [{ folder: '..', path: 'made' }],
    [{ folder: 'NAMED', path: 'escape/made' }],
    [{ folder: 'NAMED', path: 'link', type: 'link', target: '{{$TMP}}' }],
    [{ folder: 'NAMED', path: 'link', type: 'link', target: '{{$TMP}}/named/../victim' }],
    [{ folder: '{{$TMP}}', path: 'victim', type: 'deleted' }],
  ])('a damaged directory writes nowhere that the call does not name: %j', async (files) => {
    const [temporary, cwd] = [scratch({ 'victim/kept': '', 'named/.keep': '' }), scratch()];
    const [named, victim] = [join(temporary, 'named'), join(temporary, 'victim')];
    symlinkSync(victim, join(named, 'escape'));
    const changes = JSON.parse(JSON.stringify(files).replace('VICTIM', victim).replace('NAMED', named));
    const folder = directory({ [`${named}/o|/`]: { files: changes, placeholders: ['$TMP'] } });
    vi.stubEnv('TMPDIR', temporary);
    const before = filesIn(temporary);
    const { error } = await withTool(folder, auto, () => spawnSync('tool', [`${named}/o`, '/'], { cwd }));
    expect([error?.message, filesIn(temporary)]).toEqual([
      expect.stringContaining('refused the recorded change'),
      before,
    ]);
  });

  test('equal content is stored once', async () => {
    const folder = scratch();
    const calls = () =>
      ['a', 'b'].map((name) => {
        const cwd = scratch();
        return [
          run(['sh:seq 99 >one; cp one two', 'count:1000', name], { cwd }),
          readFileSync(join(cwd, 'two'), 'utf8'),
        ];
      });
    const real = await recordTool(folder, calls, auto);
    expect(filesIn(join(folder, 'responses')).filter((name) => !name.endsWith('error_output'))).toHaveLength(2);
    expect([await withTool(folder, {}, calls), cli(['check', folder]).status]).toEqual([real, 0]);
  });

  test('past the limit, it fails at once with the path and the way to narrow it', async () => {
    const error = await recordTool(scratch(), () => run(['sh:truncate -s 2G huge'], { cwd: scratch() }), auto).catch(
      (thrown) => thrown,
    );
    expect(error).toMatchObject({
      code: 'ERR_CLI_REPLAY_LIMIT',
      message: expect.stringMatching(/huge takes them to over 1024 MiB.*files: \[/),
    });
  });
});

describe('secrets', () => {
  test.for([['hunter2-Xy'], [/hunter\d-\w+/]])(
    'a new placeholder %s takes its value out of older entries',
    async ([KEY]) => {
      const folder = scratch();
      const calls = (key) => [
        run(['args', '--key', key]),
        run(['cat'], { input: `key=${key}` }),
        run(['env:K', 'sleep:0.03', 'err:!', 'sleep:0.03', 'out:end'], {
          env: { ...process.env, K: key },
          stdio: 'pipe',
        }),
      ];
      const real = await recordTool(folder, () => calls('hunter2-Xy'));
      const check = () => cli(['check', folder, '--placeholder', `KEY=${KEY}`]);
      expect(check()).toMatchObject({ status: 1, stdout: expect.stringContaining('holds the value of KEY') });
      expect(check().stdout).not.toMatch(/hunter2/);
      await recordTool(folder, () => run(['out:other']), { placeholders: { KEY } });
      expect([everything(folder).match(/.*hunter2-xy.*/i), check().status]).toEqual([null, 0]);
      expect(await withTool(folder, { placeholders: { KEY } }, () => calls('hunter2-Xy'))).toEqual(real);
    },
  );

  test('no matcher prints one', () => {
    expect.extend(matchers);
    const tool = intercept('tool', undefined, { placeholders: { KEY: "it's secret", ID: /id-\d+/ } }).on(
      () => true,
      {},
    );
    run(["--key=it's secret", 'id-77'], { input: "it's secret" });
    for (const fail of [
      () => expect(tool).toHaveBeenRunTimes(2),
      () => expect(tool).toHaveBeenRunWith(["it's secret"], { input: Buffer.from('other') }),
    ]) {
      const { message } = thrownBy(fail);
      expect([message.match(/secret|id-77/), message]).toEqual([null, expect.stringContaining('{{KEY}}')]);
    }
  });
});

describe('a miss shows an option that mends it', () => {
  test.for([
    ['a time', { args: ['--until=2026-01-01T10:00:00Z'] }, { args: ['--until=2026-03-04T11:00:09Z'] }],
    ['an id', { args: ['--run', 'run-8f3a9c1e'] }, { args: ['--run', 'run-77b0d2f4'] }],
    ['an id', { args: [], input: '{"id":7,"a":1}' }, { args: [], input: '{"id":9,"a":1}' }],
    ['the order of the arguments', { args: ['--all', '--long'] }, { args: ['--long', '--all'] }],
    [
      'the order of JSON keys',
      { args: [], input: '{"a":1,"b":{"c":1,"d":2}}' },
      { args: [], input: '{"b":{"d":2,"c":1},"a":1}' },
    ],
  ])('%s', async ([what, before, after]) => {
    const folder = scratch();
    const call = ({ args, input }) => spawnSync('tool', args, { input });
    await recordTool(folder, () => call(before));
    const { error } = await withTool(folder, {}, () => call(after));
    const [, option] = new RegExp(`Only ${what} differs.*record again: (.*)`).exec(error.message);
    const options = new Function(`return { ${option} }`)();
    await recordTool(folder, () => call(before), options);
    expect(await withTool(folder, options, () => call(after).status)).toBe(0);
  });
});
