import { fs } from '../../base/platform/builtins.js';
import { tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { CallFiles } from '../../record/files/call-files.js';
import type { PathPatterns } from '../../record/files/path-patterns.js';
import { type Cache, cached } from '../../replay/files/file-digests.js';
import { NEVER_INPUTS, type ProjectFiles } from './project-files.js';

type Listing = { fitting: string[]; folders: string[] };

/** By the cwd. A pattern may have all of a project searched, so a folder is listed again only once it has changed. */
const listings = new WeakMap<PathPatterns, Map<string, Cache<Listing>>>();

/** The outermost paths of the project that the option `inputs` takes in. */
export function findInputs(patterns: PathPatterns, project: ProjectFiles, { cwd, look }: CallFiles): string[] {
  const byCwd = listings.get(patterns) ?? new Map<string, Cache<Listing>>();
  const cache = byCwd.get(cwd) ?? new Map();
  listings.set(patterns, byCwd.set(cwd, cache));
  const list = (folder: string): Listing => {
    const listing: Listing = { fitting: [], folders: [] };
    for (const entry of tolerate(UNREACHABLE, () => fs.readdirSync(folder, { withFileTypes: true })) ?? []) {
      if (NEVER_INPUTS.has(entry.name) || entry.name === '.git') continue;
      const path = join(folder, entry.name);
      if (patterns.verdictOn(cwd, path, entry.isDirectory())) listing.fitting.push(path);
      else if (entry.isDirectory() && (!project.isIgnored(path, true) || project.isSmall(path, look)))
        listing.folders.push(path);
    }
    return listing;
  };
  const search = (folder: string): string[] => {
    const stats = look.at(folder)?.stats;
    if (!stats?.isDirectory()) return [];
    const { fitting, folders } = cached(cache, folder, stats, () => list(folder));
    return [...fitting, ...folders.flatMap(search)];
  };
  const from = (start: string): string[] => {
    const stats = look.at(start)?.stats;
    return stats && patterns.verdictOn(cwd, start, stats.isDirectory()) ? [start] : search(start);
  };
  return patterns
    .startsFrom(cwd)
    .flatMap(from)
    .filter((path) => project.holds(path))
    .sort();
}
