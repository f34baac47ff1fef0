// Counts the branches of the core folders that run, in the tests' own processes and in those that they start.
// Both get the same counters from istanbul, so their counts can be added up.
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import libCoverage from 'istanbul-lib-coverage';
import { createInstrumenter } from 'istanbul-lib-instrument';

const FOLDERS = ['replay/values', 'replay/files', 'record/files', 'suite/strict', 'suite/update'];
const LEAST_PERCENT = 90;
/** Set by `npm run coverage:core`. */
export const countsFolder = process.env.COVERAGE_COUNTS;

const saveAtExit = `if (!globalThis.savesCounts) {
  globalThis.savesCounts = true;
  const { writeFileSync } = require('node:fs');
  const file = ${JSON.stringify(countsFolder)} + '/' + require('node:crypto').randomUUID();
  // Late, since much of a suite's work is done in other listeners.
  const save = () => { try { writeFileSync(file, JSON.stringify(globalThis.__coverage__)); } catch {} };
  const { emit, reallyExit } = process;
  process.emit = function (name, ...rest) { try { return emit.call(this, name, ...rest); } finally { if (name === 'exit') save(); } };
  process.reallyExit = (code) => { save(); reallyExit.call(process, code); };
}\n`;

export function countBranches(isForChildren) {
  const instrumenter = createInstrumenter({ esModules: true, compact: false, parserPlugins: ['typescript'] });
  return {
    name: 'count-branches',
    enforce: 'pre',
    transform(code, file) {
      if (!FOLDERS.some((folder) => file.includes(`/src/${folder}/`))) return undefined;
      return (isForChildren ? saveAtExit : '') + instrumenter.instrumentSync(code, file);
    },
  };
}

const ownFile = randomUUID();
export function saveCounts() {
  if (globalThis.__coverage__) writeFileSync(join(countsFolder, ownFile), JSON.stringify(globalThis.__coverage__));
}

export function reportCounts() {
  const map = libCoverage.createCoverageMap();
  for (const name of readdirSync(countsFolder)) {
    const text = readFileSync(join(countsFolder, name), 'utf8');
    // A process that a test has killed may leave half a file.
    if (text.endsWith('}}')) map.merge(JSON.parse(text));
  }
  for (const folder of FOLDERS) {
    const files = map.files().filter((file) => file.includes(`/src/${folder}/`));
    const summaries = files.map((file) => [file, map.fileCoverageFor(file).toSummary()]);
    const { branches } = summaries.reduce((all, [, each]) => all.merge(each), libCoverage.createCoverageSummary());
    console.log(`${folder}/: ${branches.pct}% of ${branches.total} branches`);
    if (branches.pct > LEAST_PERCENT) continue;
    process.exitCode = 1;
    for (const [file, each] of summaries) console.log(`  ${file}: ${each.branches.covered} of ${each.branches.total}`);
  }
}
