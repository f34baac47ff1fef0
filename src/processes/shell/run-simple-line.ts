import { findProgram } from '../../base/model/find-program.js';
import { changeEnvironment, type Invocation } from '../../base/model/invocation.js';
import { fs, fsConstants, WINDOWS } from '../../base/platform/builtins.js';
import { realPathOf, statOf } from '../../base/platform/files.js';
import { dirname, isAbsolute, sep } from '../../base/platform/path.js';
import { stubRoot } from '../../base/platform/stub-root.js';
import type { Answerer, VirtualProcess } from '../../core/playback/virtual-process.js';
import { DescriptorSink, DescriptorSource } from '../../core/streams/descriptor.js';
import { nullSink, nullSource, type Sink, type Source } from '../../core/streams/ends.js';
import type { Redirection, SimpleLine } from './plan.js';
import { reportAsShell } from './shell-report.js';

/** False where opening could block, fail or mean something special. The real shell then does it, in its own words. */
export function canRedirect({ redirections }: SimpleLine, { cwd }: Invocation): boolean {
  return redirections.every((redirection) => {
    if (redirection.type !== 'file') return true;
    const path = fromCwd(cwd, redirection.path);
    if (/^\/+(?:dev|proc)\/|\/$/.test(path)) return false;
    const stats = statOf(path);
    if (stats) return stats.isFile() && mayAccess(path, redirection.flags === 'r' ? 'R_OK' : 'W_OK');
    return redirection.flags !== 'r' && statOf(dirname(path))?.isDirectory() && mayAccess(dirname(path), 'W_OK');
  });
}

/** Does the shell's part of a one-command line in this process, and hands the command to its interceptor. */
export function runSimpleLine(run: VirtualProcess, shell: Invocation, line: SimpleLine, answer: Answerer): void {
  const { stdin, stdout, stderr } = run.stdio;
  const opened: (Sink | Source)[] = [stdin, stdout, stderr];
  // Named first: V8 puts a function that is assigned straight to a property in old space, and it holds the whole call.
  const translate: VirtualProcess['translate'] = (outcome) =>
    reportAsShell(outcome, shell, line, { stdout, stderr }, run);
  run.translate = translate;
  run.defer(() => {
    for (const end of opened) end.close();
  });
  const apply = (redirections: Redirection[]): void => {
    for (const redirection of redirections) opened.push(redirect(run, redirection, shell.cwd));
  };
  const outputs = line.redirections.filter(({ descriptor }) => descriptor !== 0);
  const emptied = emptiedBy(outputs, shell.cwd);
  // As in `tool <a >a`, where the command finds its input gone.
  const isEmptied = (each: Redirection): boolean =>
    each.type === 'file' && emptied.includes(realPathOf(fromCwd(shell.cwd, each.path)));
  const inputs = line.redirections.filter(({ descriptor }) => descriptor === 0);
  apply(inputs.map((each) => (isEmptied(each) ? { type: 'null', descriptor: 0 } : each)));
  if (outputs.some(({ type }) => type === 'file')) run.unopenedOutputs = { emptied, open: () => apply(outputs) };
  else apply(outputs);
  run.launch = { ...run.launch, argv0: undefined, verbatim: undefined };
  if (WINDOWS) {
    // A command that is missing must fail to start, and not be recorded as the complaint of cmd.exe.
    const isInstalled = findProgram(line.file, shell.env, shell.cwd, stubRoot.path) !== undefined;
    const isStub = stubRoot.path !== undefined && line.file.startsWith(stubRoot.path);
    Object.assign(run.launch, isInstalled && !isStub ? line.real : { viaShell: true });
  }
  const { file, args, assignments } = line;
  answer(run, { file, args, cwd: shell.cwd, env: changeEnvironment(shell.env, assignments) });
}

function emptiedBy(outputs: Redirection[], cwd: string): string[] {
  return outputs.flatMap((output) => {
    if (output.type !== 'file') return [];
    const path = realPathOf(fromCwd(cwd, output.path));
    return output.flags === 'w' || !statOf(path)?.size ? path : [];
  });
}

function redirect({ stdio, loop }: VirtualProcess, redirection: Redirection, cwd: string): Sink | Source {
  const file = redirection.type === 'file' ? fs.openSync(fromCwd(cwd, redirection.path), redirection.flags) : undefined;
  const release = (): void => fs.closeSync(file as number);
  if (redirection.descriptor === 0) {
    stdio.stdin = file === undefined ? nullSource : new DescriptorSource(file, loop, release);
    return stdio.stdin;
  }
  let sink = file === undefined ? nullSink : new DescriptorSink(file, loop, release);
  if (redirection.type === 'copy') sink = redirection.from === 1 ? stdio.stdout : stdio.stderr;
  stdio[redirection.descriptor === 1 ? 'stdout' : 'stderr'] = sink;
  return sink;
}

/** Not `resolve`, which would fold `link/..` before the system has followed the link. */
function fromCwd(cwd: string, path: string): string {
  return isAbsolute(path) ? path : cwd + sep + path;
}

function mayAccess(path: string, mode: 'R_OK' | 'W_OK'): boolean {
  try {
    fs.accessSync(path, fsConstants[mode]);
    return true;
  } catch {
    // Whatever the cause, the real shell will meet it too, and report it in its own words.
    return false;
  }
}
