import { commandName } from '../../base/model/command-name.js';
import type { Invocation } from '../../base/model/invocation.js';
import { realProcess } from '../../base/platform/builtins.js';
import type { Ipc } from '../patch/route.js';

/** Node's flags whose value, in the next argument, may look like a module. */
const TAKES_MODULE =
  /^(?:-r|--(?:require|import|(?:experimental-)?loader|test-reporter|env-file(?:-if-exists)?|[\w-]+-(?:dir|path|file)))$/;
const LOOKS_LIKE_MODULE = /\.[cm]?[jt]sx?$|[\\/]/;
const RUNS_TEXT = /^(?:-[ep]+|--eval|--print)(?:=|$)/;

/** The call as one of the module that Node is to run. execa starts Node by itself, with a channel but without `fork`. */
export function asModuleCall(call: Invocation, ipc: Ipc): Invocation | undefined {
  const { file, args, flagCount } = call;
  if (ipc !== 'fork' && file !== realProcess.execPath && commandName(file) !== 'node') return undefined;
  const at = flagCount ?? positionOfModule(args);
  const module = args[at];
  return module === undefined ? undefined : { ...call, file: module, args: args.slice(at + 1) };
}

/** Node does not tell which of its flags take a value, so beyond those that execa hands on from this process, we go by looks. */
function positionOfModule(args: string[]): number {
  const inherited = realProcess.execArgv.filter((flag) => !flag.startsWith('--inspect'));
  let at = inherited.every((flag, position) => args[position] === flag) ? inherited.length : 0;
  while (args[at]?.startsWith('-')) {
    const [flag = '', next = '', ...rest] = args.slice(at++);
    if (RUNS_TEXT.test(flag)) return args.length;
    const mayBeValue = !flag.includes('=') && !next.startsWith('-') && !LOOKS_LIKE_MODULE.test(next);
    if (TAKES_MODULE.test(flag) || (mayBeValue && rest.some((word) => LOOKS_LIKE_MODULE.test(word)))) at++;
  }
  return at;
}

/** Node looks for a bare name in the cwd, and adds the extension to a module that is named without it. */
export function spellingsOf(call: Invocation): Invocation[] {
  const { file } = call;
  const names = [file, file.endsWith('.js') ? file.slice(0, -3) : `${file}.js`];
  const paths = /[\\/]/.test(file) ? [] : names.map((name) => `./${name}`);
  return [...names, ...paths].map((spelling) => ({ ...call, file: spelling }));
}
