// What a person should hear of before committing recordings.

import { printable, showArgument, showCommand } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { builtin } from '../../base/platform/builtins.js';
import { namesIn } from '../../base/platform/files.js';
import { dirname, extname, join, relative } from '../../base/platform/path.js';
import type { Stdio } from '../../core/playback/virtual-process.js';
import type { Sink } from '../../core/streams/ends.js';
import { contentFolder } from '../../replay/directory/locate.js';
import { repositoryOf } from '../../replay/values/known-folders.js';
import { isOfType, nameOf } from '../../replay/values/label.js';
import { SecretSearch } from '../../replay/values/secret-search.js';
import type { Values } from '../../replay/values/values.js';
import { bodyOf, type Content } from '../write/content.js';
import type { Recording } from '../write/recording.js';
import { askGit } from './ask-git.js';
import { findUnmaskable } from './find-secrets.js';

/** A sentence on the credentials among these labels, by kind. Undefined if there are none. */
export function describeMasked(labels: Iterable<string>): string | undefined {
  const kinds = [
    ...new Set(
      [...labels]
        .filter((label) => isOfType(label, 'credential'))
        .map((label) => nameOf(label).replace(/\.arg\d+-\d+$/, '')),
    ),
  ].sort();
  return kinds.length > 0 ? `Masked these credentials: ${kinds.join(', ')}.` : undefined;
}

/** A message for each piece of the recording that still holds a secret. */
export function describeUnmaskable(command: string, recording: Recording, values: Values, indexFile: string): string[] {
  const { identity, input, outputs, files } = recording;
  if (values.placeholders.isEmpty && !values.placeholders.secrets) return [];
  const search = new SecretSearch(values);
  const pieces: [string, Content | undefined][] = [
    ['stdin', input],
    ...Object.entries(outputs),
    ...files.flatMap((file): [string, Content][] =>
      file.type === 'file' ? [[`the file ${printable(file.path)}`, file.content]] : [],
    ),
  ];
  return pieces.flatMap(([what, content]) => {
    if (!content?.size) return [];
    const { hasPrivateKey, compressed } = findUnmaskable(bodyOf(content), search);
    const secrets = [
      hasPrivateKey && values.placeholders.secrets && 'a private key, which is not masked because it must still parse',
      compressed.length > 0 &&
        `the value of ${compressed.join(', ')} inside compressed content, where it cannot be masked`,
    ].filter(Boolean);
    if (secrets.length === 0) return [];
    const call = showCommand([command, ...identity.args]).slice(0, 200);
    return `${printable(indexFile)}: ${what} of \`${call}\` holds ${secrets.join(', and ')}. Commit it only if it was made for the test.`;
  });
}

export function hasTerminal({ stdin, stdout, stderr }: Stdio): boolean {
  const isTerminal = ({ direct }: Sink): boolean => typeof direct === 'number' && builtin('tty').isatty(direct);
  return stdin.feed === 'terminal' || [stdout, stderr].some(isTerminal);
}

export function failedWithoutTerminal(file: string): string {
  return (
    `${showArgument(file)} failed while it was recorded, and had pipes in place of the terminal that its caller gave it. ` +
    'If it needs a terminal, as `docker run -it` does, that failure is not its real answer: answer the call in code, ' +
    'or leave it out with the option only.'
  );
}

const askedAbout = new Set<string>();

/** Asks git once for each folder and each ending of a name. Without git, or outside a repository, there is nothing to say. */
export function warnIfIgnored(indexFile: string): void {
  const [folder, content] = [dirname(indexFile), contentFolder(indexFile)];
  const files = [indexFile, ...namesIn(content).flatMap((name) => (name.startsWith('.') ? [] : join(content, name)))];
  const kinds = new Map(files.map((file) => [`${folder}\0${extname(file)}`, `./${relative(folder, file)}`]));
  const paths = [...kinds].flatMap(([kind, path]) => (askedAbout.has(kind) ? [] : path));
  if (paths.length === 0 || !repositoryOf(folder)) return;
  for (const kind of kinds.keys()) askedAbout.add(kind);
  const [ignored] = askGit(folder, ['check-ignore', '--', ...paths])?.split('\n') ?? [];
  if (ignored)
    warn(
      `git ignores ${printable(join(folder, ignored))}, so other checkouts will lack these recordings. ` +
        'Change that rule, or keep them in a folder that is committed; interceptSuite has the option "directory" for that.',
    );
}
