import type { PathPatterns } from '../../record/files/path-patterns.js';
import type { RecordSettings } from '../../record/settings.js';

/** A command of the suite. */
export interface SuiteCommand {
  /** As the user gave it. */
  command: string;
  /** What it is stored under. */
  name: string;
  settings: RecordSettings & { strict: boolean; inputs?: PathPatterns | undefined };
}
