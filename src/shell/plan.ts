import type { StdinUse } from '../stub/protocol.js';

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
}

/** The words to put before a registered command, so that a stub runs in its place. */
export type Prefix = (use: StdinUse) => string[];

/** What the real program would run. */
export interface Survey {
  /** The registered names that it runs. */
  registered: string[];
  /** Every other command, and undefined for each whose name is known only at run time. */
  others: (string | undefined)[];
  /** Set if a registered command might run where no stub can be put. */
  refusal: { name: string; reason: string } | undefined;
  /** Whether a command may outlive the line. */
  background: boolean;
  substitute(prefix: Prefix): string[];
}
