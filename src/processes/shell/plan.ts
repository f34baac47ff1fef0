import type { LaunchOptions } from '../../core/playback/virtual-process.js';
import type { StdinUse } from '../stub/stub-call.js';

export type Redirection =
  | { type: 'file'; descriptor: number; path: string; flags: 'r' | 'w' | 'a' }
  | { type: 'null'; descriptor: number }
  | { type: 'copy'; descriptor: number; from: number };

/** One command whose arguments are known without running a shell. */
export interface SimpleLine {
  file: string;
  args: string[];
  assignments: Record<string, string>;
  redirections: Redirection[];
  /** The same line around another command, to ask the real shell how it reports an abnormal end. */
  around?(command: string): string[];
  /** How to start the real command, where that takes the shell. */
  real?: Pick<LaunchOptions, 'file' | 'args' | 'verbatim'>;
}

/** What comes before a command in a list. */
export type Joint = ';' | '&&' | '||' | '|';
export type ListStep = SimpleLine & { joint: Joint };

/** A line whose every word is known without running a shell. */
export interface PlainLine {
  steps: ListStep[];
  exitsOnError: boolean;
  pipefail: boolean;
}

/** The commands of one `group` run side by side, except that those of one `lane` follow each other. */
export interface Job {
  group: number;
  lane: number | undefined;
}

/** The words to put before a registered command, so that a stub runs in its place. */
export type Prefix = (use: StdinUse, job?: Job) => string[];

export interface Refusal {
  name: string;
  reason: string;
  /** Whether a stub on PATH would not catch the command either. */
  evadesPath?: boolean;
}

/** What the real program would run. */
export interface Survey {
  /** The registered names that it runs. */
  registered: string[];
  /** Every other command, and undefined for each whose name is known only at run time. */
  others: (string | undefined)[];
  /** Where a registered command might run and no stub can be put. */
  refusals: Refusal[];
  /** Whether a command may outlive the line. */
  background: boolean;
  /** The registered names that it asks `which` or its kin about. */
  lookedUp: string[];
  /** The files that other commands write while a registered one runs in their pipeline, as `tool | sort >file` does. */
  peerOutputs?: string[];
  verbatim?: boolean;
  substitute(prefix: Prefix): string[];
}
