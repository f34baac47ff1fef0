import { failure } from '../../base/model/errors.js';
import { nearestPackage } from '../../base/model/package-managers.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { realPathOf } from '../../base/platform/files.js';
import { eventsOf, type Run } from '../../suite/update/events.js';
import { excerptOf } from '../../suite/update/excerpt.js';
import { describeUpdate } from '../../suite/update/report.js';
import { Steps } from '../../suite/update/steps.js';
import { TestCommand } from '../../suite/update/test-command.js';
import { DEFAULT_LIMIT_SECONDS, Interrupted, TestRuns } from '../../suite/update/test-runs.js';
import { type Command, EXIT_FINDINGS, print, write } from './command.js';
import { numberFrom } from './shared-options.js';
import { suiteFilesUnder } from './suite-sources.js';

export const update: Command = {
  usage: 'update [-- <test command>]',
  summary:
    "Records the tests whose recordings are missing or stale, learns what varies in them, and proves that they replay. The default command is the package's test script.",
  operands: 0,
  rest: 'optional',
  options: {
    all: { help: 'record every test again' },
    offline: { help: 'do all that needs no real tool, and list the tests that would run for real' },
    timeout: {
      value: 'seconds',
      help: `end a run that makes no progress for so long (default ${DEFAULT_LIMIT_SECONDS}, except with the real tool; 0 for none)`,
    },
    verbose: { help: 'show the output of each run of the tests, and cut no list short' },
  },

  async run(line) {
    const [all, offline, isVerbose] = [line.has('all'), line.has('offline'), line.has('verbose')];
    if (all && offline) throw failure('USAGE', '--all needs the real tool, so it cannot go with --offline.');
    const project = nearestPackage(workingDirectory())?.folder ?? workingDirectory();
    const indexFiles = suiteFilesUnder(project);
    const runs = new TestRuns(new TestCommand(line.rest), {
      project: realPathOf(project),
      show: isVerbose ? write : undefined,
      limit: numberFrom(line, 'timeout'),
    });
    try {
      await new Steps(runs, { all, offline, indexFiles, announce: print }).take();
      assertSuiteRan(runs.all[0] as Run, isVerbose);
      const { text, isGood } = describeUpdate(runs.all, isVerbose);
      print(`\n${text}`);
      return isGood ? 0 : EXIT_FINDINGS;
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      print(`cli-replay: stopped by ${error.signal}. The recordings are whole; run update again to finish.`, 'stderr');
      return error.status;
    } finally {
      runs.close();
    }
  },
};

function assertSuiteRan(first: Run, isVerbose: boolean): void {
  if (first.endedAfter !== undefined || eventsOf([first], 'suite').length > 0) return;
  if (!isVerbose) print(`\n${excerptOf(first.output).join('\n')}`);
  throw failure(
    'USAGE',
    first.status === 0
      ? 'no test file of that command ran with interceptSuite. Check that the command selects a test, that the set-up file of ' +
          'its runner calls interceptSuite, and that the variable CLI_REPLAY_UPDATE reaches the tests.'
      : `the test command exits with ${first.status}, and no test process had reported by then. Its error is above, and --verbose shows all its output.`,
  );
}
