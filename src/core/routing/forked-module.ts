import { commandName } from '../../base/model/command-name.js';
import type { Invocation } from '../../base/model/invocation.js';
import { realProcess } from '../../base/platform/builtins.js';
import type { Ipc } from '../patch/route.js';

/** Node's flags that may have their value in the next argument. */
const TAKES_VALUE =
  /^(?:-[rC]|--(?:require|import|(?:experimental-)?loader|conditions|env-file(?:-if-exists)?|title|inspect-port|input-type|disable-warning|unhandled-rejections|redirect-warnings|dns-result-order|max-http-header-size|[\w-]+-(?:dir|name|path|type|file|interval)))$/;
const RUNS_TEXT = /^(?:-[ep]+|--eval|--print)(?:=|$)/;

/** The call as one of the module that Node is to run. execa starts Node by itself, with a channel but without `fork`. */
export function asModuleCall(call: Invocation, ipc: Ipc): Invocation | undefined {
  const { file, args } = call;
  if (ipc !== 'fork' && file !== realProcess.execPath && commandName(file) !== 'node') return undefined;
  let at = call.flagCount ?? 0;
  for (; args[at]?.startsWith('-'); at += TAKES_VALUE.test(args[at] as string) ? 2 : 1)
    if (RUNS_TEXT.test(args[at] as string)) return undefined;
  const module = args[at];
  return module === undefined ? undefined : { ...call, file: module, args: args.slice(at + 1) };
}

/** Node adds the extension to a module that is named without it. */
export function spellingsOf(call: Invocation): Invocation[] {
  const { file } = call;
  return [call, { ...call, file: file.endsWith('.js') ? file.slice(0, -3) : `${file}.js` }];
}
