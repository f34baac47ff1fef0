// The programs that run other programs. Known without the parser, so that other spawns never load it.

export interface Wrapper {
  /** Short options without a value. */
  switches: string;
  /** Short options with a value. */
  valued: string;
  /** Long options whose value may be the next word. */
  long?: string[];
  /** Words between the options and the command. */
  operands?: number;
}

export const POSIX_SHELLS: ReadonlySet<string> = new Set(['sh', 'bash', 'dash', 'ash', 'ksh', 'mksh', 'zsh']);

/** A shell does these itself, so beside a command that may run they need no permission. */
export const BUILTINS: ReadonlySet<string> = new Set(
  ': . [ alias break builtin cd command continue declare echo eval exec exit export false local printf pwd read readonly return set shift source test trap true type ulimit umask unset wait'.split(
    ' ',
  ),
);

/** Each runs the words after its own options, so a stub can take the command's place. */
export const WRAPPERS: ReadonlyMap<string, Wrapper> = new Map(
  Object.entries({
    builtin: { switches: '', valued: '' },
    busybox: { switches: '', valued: '' },
    command: { switches: 'p', valued: '' },
    env: { switches: 'i0v', valued: 'uC', long: ['--unset', '--chdir'] },
    exec: { switches: 'cl', valued: 'a' },
    ionice: { switches: 't', valued: 'cn', long: ['--class', '--classdata'] },
    nice: { switches: '0123456789', valued: 'n', long: ['--adjustment'] },
    nohup: { switches: '', valued: '' },
    setsid: { switches: 'cfw', valued: '' },
    stdbuf: { switches: '', valued: 'ioe', long: ['--input', '--output', '--error'] },
    time: { switches: 'ahlpqv', valued: 'fo', long: ['--format', '--output'] },
    timeout: { switches: 'fpv', valued: 'ks', long: ['--kill-after', '--signal'], operands: 1 },
    xargs: {
      switches: '0oprtxil',
      valued: 'adEILnPRSs',
      long: ['--arg-file', '--delimiter', '--max-args', '--max-procs', '--max-chars', '--process-slot-var'],
    },
  }),
);

export interface Runner {
  /** Words between the options and the command. Undefined where any word may hold commands. */
  operands: number | undefined;
  /** Whether it looks for the command along the caller's PATH, and nowhere before. */
  keepsPath: boolean;
}

function runners(names: string, operands: number | undefined, keepsPath: boolean): [string, Runner][] {
  return names.split(' ').map((name) => [name, { operands, keepsPath }]);
}

/** These run a command in a way that no stub in the line can follow: as another user, in a sandbox, or by their own rules. */
export const OPAQUE_RUNNERS: ReadonlyMap<string, Runner> = new Map([
  ...runners('sudo doas setpriv unshare nsenter firejail npx pnpx bunx', 0, false),
  ...runners('chroot', 1, false),
  ...runners('su runuser sg bwrap', undefined, false),
  ...runners('fakeroot strace ltrace valgrind prlimit caffeinate arch unbuffer xvfb-run cross-env', 0, true),
  ...runners('flock taskset chrt', 1, true),
  ...runners('watch parallel script cross-env-shell fish csh tcsh nu pwsh powershell', undefined, true),
]);

/** These say whether a command is installed. */
export const FINDERS: ReadonlySet<string> = new Set(['which', 'where', 'type', 'hash']);

export function isCmd(file: string): boolean {
  return /(?:^|[\\/])cmd(?:\.exe)?$/i.test(file);
}

export function runsOtherCommands(name: string, file: string): boolean {
  return (
    POSIX_SHELLS.has(name) ||
    WRAPPERS.has(name) ||
    OPAQUE_RUNNERS.has(name) ||
    FINDERS.has(name) ||
    name === 'find' ||
    isCmd(file)
  );
}

/** A cheap test that errs towards yes: quoting and expansions can spell a name that the text does not hold. */
export function mayMention(words: readonly string[], names: readonly string[]): boolean {
  const text = words.join(' ');
  if (names.some((name) => text.includes(name)) || /[$%]/.test(text)) return true;
  const bare = text.replace(/\\\n|["'\\^]/g, '').toLowerCase();
  return names.some((name) => bare.includes(name.replace(/["'\\^]/g, '').toLowerCase()));
}

export interface ShellArguments {
  /** The position of the first word that is no option: the line after `-c`, or else a script's path. */
  operand: number;
  hasLine: boolean;
  readsStdin: boolean;
}

/** `args` follow the shell's name. An undefined one is known only at run time. */
export function readShellArguments(args: readonly (string | undefined)[]): ShellArguments {
  let flags = '';
  let position = 0;
  for (let word = args[0]; word !== undefined && /^[-+]/.test(word); word = args[position]) {
    position++;
    if (word === '--' || word === '-') break;
    if (word === '--rcfile' || word === '--init-file') position++;
    if (word.startsWith('--')) continue;
    flags += word;
    position += word.match(/[oO]/g)?.length ?? 0;
  }
  const hasLine = flags.includes('c');
  const onlyInforms = args.includes('--version') || args.includes('--help');
  return {
    operand: position,
    hasLine,
    readsStdin: !hasLine && !onlyInforms && (flags.includes('s') || position >= args.length),
  };
}
