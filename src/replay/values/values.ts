import type { Invocation } from '../../base/model/invocation.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { tolerate } from '../../base/platform/files.js';
import { dirname, sep } from '../../base/platform/path.js';
import { KnownFolders } from './known-folders.js';
import { Ledger } from './ledger.js';
import type { Placeholders } from './placeholders.js';

/** Everything that stands between one history of calls and its stored form. */
export interface Values {
  placeholders: Placeholders;
  folders: KnownFolders;
  ledger: Ledger;
  /** The histories beside this one, by the name that follows `@` in a label. */
  neighbours(): ReadonlyMap<string, Ledger>;
  /** The call in hand, whose variables and files may hold credentials. */
  call?: Invocation | undefined;
  /** Whether to look for credentials that are not known yet. Unset, only text that is in stored form is spared that. */
  discovers?: boolean | undefined;
  /** Set to make the hash of a file as 0.4.0 did, by its rules for what is secret. */
  asInFormat4?: boolean | undefined;
  /** Set from format 4 on: two learned labels cannot have one long value, and a learned id cannot be `undefined`. */
  checksLearnedValues?: boolean;
  /** Whether an earlier run has shown this very name, so that it only looks generated. */
  isConstant?(value: string): boolean;
}

const NONE: ReadonlyMap<string, Ledger> = new Map();

/** `indexFile` tells which project the recordings belong to. */
export function newValues(placeholders: Placeholders, indexFile: string | undefined): Values {
  const folders = new KnownFolders(indexFile && dirname(indexFile), tolerate('ENOENT', workingDirectory) ?? sep);
  return { placeholders, folders, ledger: new Ledger(), neighbours: () => NONE };
}
