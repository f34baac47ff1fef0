// The part of the report that says why tests need attention. Each cause stands once, whatever the number of its tests.
import { counted } from '../../base/model/display.js';
import { groupBy } from '../../base/model/group-by.js';
import { linesOfProblem } from './reasons.js';
import { indented, type Shorten, section, showTest } from './report-layout.js';
import type { Trouble } from './troubles.js';

const SHOWN = { causes: 4, titles: 3, linesOfExample: 5 };

export function describeTroubles(troubles: readonly Trouble[], shorten: Shorten): string[] {
  const groups = [...groupBy(troubles, ({ cause, cure, kind }) => `${cause}\0${cure}\0${kind}`).values()];
  const causes = groups.sort((a, b) => b.length - a.length).map((group) => describeCause(group, shorten));
  const heading = `${countOf(troubles)} ${troubles.length === 1 ? 'needs' : 'need'} attention:`;
  return section(heading, shorten(causes, SHOWN.causes, 'cause'));
}

function describeCause(group: readonly Trouble[], shorten: Shorten): string {
  const [{ cause, cure, example }] = group as [Trouble];
  const kept = group.filter(({ keepsRecording }) => keepsRecording).length;
  const keeps = kept === group.length ? 'It keeps its earlier recording.' : 'Those that have a recording keep it.';
  const sentences = kept > 0 ? `${cause} ${keeps}` : cause;
  const heading = group.length > 1 ? sentences.replace(/(?<=^|\. )It /g, 'Each ') : sentences;
  const [first = '', ...others] = shorten(
    group.map(({ attempt }) => showTest(attempt)),
    SHOWN.titles,
  );
  const details = indented(shorten(linesOfProblem(example ?? ''), SHOWN.linesOfExample, 'line'));
  const lines = [first, ...details, ...others, ...(cure ? [`To fix: ${cure}`] : [])];
  return [`${countOf(group)}: ${heading}`, ...indented(lines)].join('\n');
}

function countOf(troubles: readonly Trouble[]): string {
  const tests = troubles.filter(({ attempt }) => attempt.section === 'tests').length;
  const setups = troubles.length - tests;
  return [tests && counted(tests, 'test'), setups && counted(setups, 'set-up')].filter(Boolean).join(' and ');
}
