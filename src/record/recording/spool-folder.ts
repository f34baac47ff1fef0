import { fs, os } from '../../base/platform/builtins.js';
import { removeTree } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';

/** A private temporary folder for content that is too large for memory, made on first use. */
export class SpoolFolder {
  #folder: string | undefined;
  #files = 0;

  readonly newFile = (): string => {
    this.#folder ??= fs.mkdtempSync(join(os.tmpdir(), 'cli-replay-'));
    return join(this.#folder, String(this.#files++));
  };

  remove(): void {
    if (this.#folder !== undefined) removeTree(this.#folder);
    this.#folder = undefined;
  }
}

export function withSpoolFolder<Result>(task: (newFile: () => string) => Result): Result {
  const folder = new SpoolFolder();
  try {
    return task(folder.newFile);
  } finally {
    folder.remove();
  }
}
