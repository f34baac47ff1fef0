// Whether the last replay proves that the tests need no real tool.
import { showArgument } from '../../base/model/display.js';
import { attemptsOf, type EventOf, eventsOf, type ListedCommand, type Run } from './events.js';
import { showNames } from './troubles.js';

/** The ways in which a real tool has run in the last replay, or may have without our seeing it. */
export function doubtsAbout(replay: Run, runs: readonly Run[]): string[] {
  const tests = [...attemptsOf([replay]).values()].filter(({ section }) => section === 'tests');
  if (tests.every(({ state }) => state === 'skipped')) return ['No test ran in the last replay.'];
  const called = new Set(eventsOf(runs, 'attempt').flatMap((attempt) => attempt.called));
  const calledByPath = new Set(eventsOf([replay], 'attempt').flatMap((attempt) => attempt.calledByPath ?? []));
  const recorded = new Set(eventsOf(runs, 'recorded commands').flatMap(({ names }) => names));
  const processes = eventsOf([replay], 'process').filter((each) => !isWorkerOfRunner(each, replay));
  const others = showNames(processes.flatMap(({ program, tool }) => (tool ? [] : program)));
  const doubtsOf = ({ name, passesThrough, staysIn }: ListedCommand): (string | false | undefined)[] => {
    const tool = showArgument(name);
    if (passesThrough) return [`${tool} stays on PATH, since its option ${passesThrough} lets calls run for real.`];
    const seen = processes.find((each) => each.tool === name);
    const way = staysIn ? `finds it in ${staysIn}` : 'has its full path';
    // Its name may be wrong. A filter is the likelier cause where the tests call another listed command, and nothing else.
    const mayBeMisnamed = !called.has(name) && !recorded.has(name) && (called.size === 0 || others !== '');
    return [
      seen && `${tool} ran for real in replay, through ${showArgument(seen.program)}, and is not recorded.`,
      eventsOf([replay], 'outside run').some((each) => each.name === name) &&
        `${tool} ran for real in replay, outside interceptSuite: from the runner, a script, or code without the set-up line.`,
      mayBeMisnamed && `No test called ${tool}.`,
      calledByPath.has(name) &&
        `${tool} is called by its full path, which cannot be hidden. If the code checks for that file, it must exist in replay, and may be empty.`,
      others && `${tool} may run unseen, if a process or thread that the tests start (${others}) ${way}.`,
      !others && staysIn && staysIn !== 'PATH' && `${tool} may run unseen, if a script such as pretest ${way}.`,
    ];
  };
  const commands = eventsOf(runs, 'suite').flatMap((event) => event.commands);
  return [...new Set(commands.flatMap(doubtsOf).flatMap((sentence) => sentence || []))];
}

/** Such a process has set up a suite of its own, so nothing in it is out of our sight. */
function isWorkerOfRunner({ parent, scripts }: EventOf<'process'>, replay: Run): boolean {
  return eventsOf([replay], 'suite').some((suite) => suite.parent === parent && scripts.includes(suite.script));
}
