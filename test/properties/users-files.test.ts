// After any replay, each of the user's files is just what the tool was given or wrote, or is still there, or has a copy.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fill, githubToken } from '../support/credentials.js';
import { filesIn, leave, letFileClockPass, scratch, takeFoldersForOld } from '../support/scratch.js';
import { project } from '../support/suite-harness.js';
import { from, runs } from './arbitraries.js';

const TOKENS = [githubToken(1), githubToken(2), githubToken(3), fill('np~m_<a36>'), fill('gl~pat-<a20>')];
const value = fc.oneof(
  from(...TOKENS),
  fc
    .date({ min: new Date(1e12), max: new Date(2e12), noInvalidDate: true })
    .chain((date) =>
      from(date.toISOString(), date.toISOString().slice(0, 10), date.toUTCString(), String(date.getTime())),
    ),
  fc.nat(2e9).map(String),
  from('amber', 'birch', '/tmp/one', '/tmp/two', 'hunter2'),
);
const line = fc
  .tuple(from('a', 'due', 'port', 'token', 'password'), value)
  .map(([key, text]) => `${key} = '${text}'\n`);
const name = from('src/a.js', 'src/notes.md', 'src/.env');
const rewrite = fc.tuple(
  name,
  from('tr \\\' \\" <$f >new; mv new $f', 'sort -o $f $f', 'sed 1d $f >new; mv new $f', 'echo more >>$f', 'rm $f'),
);
/** A line is changed or added, in the file as it was or as the recording left it. */
const edit = fc.record({ name, at: fc.nat(3), line, replaces: fc.boolean() });

const filesOf = (folder) =>
  Object.fromEntries(
    filesIn(join(folder, 'src')).map((each) => [`src/${each}`, readFileSync(join(folder, 'src', each), 'utf8')]),
  );
const stamped = (text) => (text.includes('by the test') ? text : `${text}by the test\n`);
const withoutTokens = (text) => TOKENS.reduce((rest, token) => rest.replaceAll(token, '*'), text);

test("nothing of the user's is missing from both the file and a copy", async () => {
  takeFoldersForOld();
  const scenario = fc.record({
    files: fc.dictionary(
      name,
      fc.array(line, { minLength: 1, maxLength: 4 }).map((lines) => lines.join('')),
      { minKeys: 2 },
    ),
    rewrites: fc.array(rewrite, { minLength: 1, maxLength: 3 }),
    writesBack: fc.boolean(),
    restores: fc.boolean(),
    edits: fc.array(edit, { maxLength: 2 }),
    mode: from('strict', 'run', 'update'),
  });
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(scenario, async ({ files, rewrites, writesBack, restores, edits, mode }) => {
      const scripts = rewrites.map(([file, script]) => `f=${file}; if [ -e $f ]; then ${script}; fi`);
      // A test may read the user's file, and write it back with a change of its own.
      const prepare = (folder, at) => {
        const path = join(folder, rewrites[at][0]);
        if (writesBack && existsSync(path)) writeFileSync(path, stamped(readFileSync(path, 'utf8')));
      };
      const test =
        (script, at) =>
        ({ sh, folder }) => {
          if (writesBack) letFileClockPass();
          prepare(folder, at);
          sh(script, { words: ['src'] });
        };
      const tests = Object.fromEntries(scripts.map((script, at) => [`test ${at}`, test(script, at)]));
      // The real tool says which contents a recording has seen.
      const [oracle, seen] = [scratch(files), [files]];
      for (const [at, script] of scripts.entries()) {
        prepare(oracle, at);
        seen.push(filesOf(oracle));
        execFileSync('sh', ['-c', script], { cwd: oracle });
        seen.push(filesOf(oracle));
      }
      const suite = project();
      leave(suite.folder, { 'src/.keep': '', ...files });
      const today = { ...(restores ? files : seen.at(-1)) };
      for (const { name, at, line, replaces } of edits) {
        const lines = today[name]?.split(/(?<=\n)/) ?? [];
        lines.splice(at, Number(replaces), line);
        today[name] = lines.join('');
      }
      const save = () => {
        rmSync(join(suite.folder, 'src'), { recursive: true });
        leave(suite.folder, { 'src/.keep': '', ...today });
      };
      let result = {};
      if (mode === 'update') {
        let step = 0;
        // Whether or not its steps pass, with files that were saved between them.
        await suite.update(() => (step++ === 1 && save()) || tests).catch((error) => expect(step, error).toBe(2));
      } else {
        expect((await suite.record(tests)).errors).toEqual({});
        save();
        result = await suite[mode](tests);
      }

      const state = join(process.env.XDG_STATE_HOME, 'cli-replay');
      const kept = existsSync(state)
        ? readdirSync(state)
            .map((each) => join(state, each, suite.folder))
            .filter(existsSync)
        : [];
      const now = filesOf(suite.folder);
      for (const [file, content] of Object.entries(today)) {
        const places = [now, ...kept.map(filesOf)].map((each) => each[file] ?? '');
        const isSeen = seen.some((each) =>
          [content, stamped(content)].map(withoutTokens).includes(withoutTokens(each[file] ?? '')),
        );
        if (!isSeen) expect(places.join()).toContain(content);
        for (const token of TOKENS.filter((each) => content.includes(each))) expect(places.join()).toContain(token);
        if (!isSeen && mode === 'strict') expect(now[file]).toContain(content);
        outcomes.add(`${isSeen ? 'seen' : 'edited'} and ${now[file] === content ? 'left' : 'changed'}`);
      }
      if (edits.length === 0 && restores) expect(result.errors ?? {}).toEqual({});
    }),
    runs(60),
  );
  expect(outcomes.size).toBe(4);
});
