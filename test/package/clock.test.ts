import { expect, test } from 'vitest';
import { writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { ALL_RUNNERS, suiteProject } from './suite-runners.js';

const UPDATE_LONG_AGO = 'faketime -f -400d node node_modules/cli-replay/dist/cli.cjs update --';

/** `unit` is the code's own arithmetic. Each answer expires an hour or a day after it was recorded. */
const tests = (unit) => `
  const SOON = '$(($(date +%s) + 3600))';
  const hasHours = (hours, time) => assert.strictEqual(Math.round((time - Date.now()) / 3600000), hours);
  it('iso', () => hasHours(1, Date.parse(run('date -u -d @' + SOON + ' +%FT%TZ'))));
  it('epoch', () => hasHours(1, run('echo ' + SOON) * ${unit}));
  it('jwt', () => {
    const token = run('printf "eyJhbGciOiJIUzI1NiJ9.%s.%s" $(printf \\'{"sub":"a","exp":%s}\\' ' + SOON + ' | base64 | tr -d =) $(openssl rand -hex 20)');
    hasHours(1, JSON.parse(Buffer.from(token.split('.')[1], 'base64url')).exp * 1000);
  });
  it('certificate', async () => {
    const pem = run('openssl req -x509 -newkey ed25519 -nodes -keyout /dev/null -subj /CN=a -days 1 2>/dev/null');
    hasHours(24, Date.parse(new (process.getBuiltinModule('crypto').X509Certificate)(pem).validTo));
  });
  it('file', () => {
    const cwd = fs.mkdtempSync(os.tmpdir() + '/job-');
    run('echo ' + SOON + ' >expiry', { cwd });
    hasHours(1, fs.readFileSync(cwd + '/expiry', 'utf8') * 1000);
    fs.rmSync(cwd, { recursive: true });
  });
  it('argument', () => assert(run('echo ' + new Date().toDateString())));
  it('own bin', () => hasHours(1, Date.now() + Number(cp.execFileSync(process.execPath, ['left.cjs']))));`;

test.runIf(sh('command -v faketime', '.').status === 0).for(Object.keys(ALL_RUNNERS))(
  'what update recorded 400 days ago replays today, under %s',
  (name) => {
    const project = suiteProject(name, tests(1000), "interceptSuite(['tool'], { strict: true, onPath: true })");
    writeFiles(project.folder, {
      'left.cjs': `console.log(require('child_process').execFileSync('tool', ['echo $(($(date +%s) + 3600))']) * 1000 - Date.now() + '');`,
    });
    for (const { status, output } of [project.update({ before: UPDATE_LONG_AGO }), project.replay()])
      expect(status, output).toBe(0);
    project.write(tests(1001));
    expect(project.replay()).toMatchObject({ status: 1, output: expect.stringMatching(/epoch/) });
  },
);

const EXPIRY = `const hoursLeft = () => Math.round((run('echo $(($(date +%s) + 3600))') * 1000 - Date.now()) / 3600000);
  const check = () => assert.strictEqual(hoursLeft(), 1);`;
const WITH_FAKES = {
  jest: {
    a: `it('in the test', () => { jest.useFakeTimers(); check(); jest.useRealTimers(); check(); });
      it('by a snapshot', () => { expect(hoursLeft()).toMatchSnapshot(); });
      it('at its own time', () => { jest.useFakeTimers().setSystemTime(5); run('true'); assert.strictEqual(Date.now(), 5); });`,
    b: "jest.useFakeTimers(); it('for the file', check); it('and after it', () => { jest.useRealTimers(); check(); });",
  },
  vitest: {
    a: `import { vi } from 'vitest';
      it('in the test', () => { vi.useFakeTimers(); check(); vi.useRealTimers(); check(); });
      it('after a time of its own', () => { vi.setSystemTime(5); vi.useRealTimers(); check(); });`,
    b: "import { vi } from 'vitest'; vi.useFakeTimers(); it('for the file', check);",
  },
};

test.runIf(sh('command -v faketime', '.').status === 0).for(Object.keys(WITH_FAKES))(
  'an expiry under the fake timers of %s replays 400 days later',
  (name) => {
    const project = suiteProject(name, undefined, "interceptSuite(['tool'], { strict: true })");
    for (const [file, source] of Object.entries(WITH_FAKES[name])) project.write(EXPIRY + source, file);
    const flags = name === 'jest' ? '--ci=false' : '';
    for (const { status, output } of [project.update({ before: UPDATE_LONG_AGO, flags }), project.replay()])
      expect(status, output).toBe(0);
  },
);
