// The stub on POSIX: Node takes ten times as long to start. It takes a free slot, which is a set of named pipes, and
// describes its call on `up`. Then it runs the lines that come on `down`, which print the answer and exit.

import { singleQuoted } from '../../base/model/display.js';
import { systemProgram } from '../../base/model/find-program.js';
import { realProcess } from '../../base/platform/builtins.js';
import { hasProcFs } from '../../base/platform/procfs.js';

/** The signals that a stub reports, for the answer to decide on. */
export const REPORTED_SIGNALS = ['HUP', 'INT', 'QUIT', 'TERM', 'USR1', 'USR2', 'ALRM'];

/** `leading` are the words that a launcher would have been given before the arguments. */
export function stubScript(slots: string, leading: string[] = []): string {
  // /proc has the variables as they were before the shell added its own.
  const printEnvironment = hasProcFs()
    ? ':'
    : `${program('env')} -0 || _cr_fail 'stubs need env -0, which macOS has from 12.3 on'`;
  return `#!/bin/sh
# A stub of cli-replay. The test that made it answers for the command.
set -- ${leading.map(singleQuoted).join(' ')} "$@"
_cr_name=$3 _cr_kinds= _cr_extras= _cr_files= _cr_terminal= _cr_up= _cr_stdin= _cr_line= _cr_reader=
_cr_fail() {
  printf 'cli-replay: %s was not run: %s.\\n' "$_cr_name" "$1" >&2
  [ -z "$_cr_reader" ] || kill -9 $_cr_reader 2>/dev/null
  exit 127
}
{ true 3<&0; } 2>/dev/null || exec </dev/null
${describeDescriptors()}
for _cr_fd in 9 8 7 6 5 4 3; do
  [ -e /dev/fd/$_cr_fd ] && continue
  _cr_stdin=$_cr_up _cr_up=$_cr_fd
  [ -z "$_cr_stdin" ] || break
done
[ -n "$_cr_stdin" ] || _cr_up=8 _cr_stdin=9
set -C
while :; do
  [ -d ${singleQuoted(slots)} ] && kill -0 ${realProcess.pid} 2>/dev/null || _cr_fail 'the test that made its stub has ended'
  for _cr_slot in ${singleQuoted(slots)}/*.up; do
    _cr_slot=\${_cr_slot%.up}
    { true >"$_cr_slot.taken"; } 2>/dev/null && [ -p "$_cr_slot.up" ] && break 2
  done
  ${program('sleep')} 0.01
done
set +C
# Opening a named pipe both ways never blocks. Once only the test can write to it, reading ends when the test does.
eval "exec $_cr_stdin<&0 $_cr_up"'<>"$_cr_slot.down" <"$_cr_slot.down"' "$_cr_up"'<>"$_cr_slot.up"'
{ umask; printf '%s\\0' '' $$ $PPID $_cr_up $_cr_stdin $_cr_kinds "$_cr_extras" "$_cr_files" "$_cr_terminal" "$PWD" $# "$@"; ${printEnvironment}; printf '\\0'; } >&$_cr_up
trap '' PIPE
for _cr_signal in ${REPORTED_SIGNALS.join(' ')}; do
  trap "_cr_interrupted=1; echo SIG$_cr_signal >&$_cr_up" $_cr_signal
done
while :; do
  _cr_interrupted= _cr_more=
  if IFS= read -r _cr_more 2>/dev/null; then eval "$_cr_line$_cr_more"; _cr_line=
  elif [ -n "$_cr_interrupted" ]; then _cr_line=$_cr_line$_cr_more
  else _cr_fail 'the test that made its stub has ended'
  fi
done
`;
}

/**
 * Sets `_cr_kinds` to a letter for each standard descriptor, `_cr_files` to the identity of each output that is a file,
 * `_cr_terminal` to the path of a terminal on stdin, and `_cr_extras` to the other descriptors, each with its direction.
 */
function describeDescriptors(): string {
  // The first form is that of GNU and busybox. The second is that of macOS, where /dev/fd shows a device of its own.
  const identity = `${program('stat')} -Lc %d:%i /dev/fd/0 2>/dev/null || ${program('stat')} -f %d:%i`;
  // Linux opens /dev/fd/N anew in any direction, and shows the direction as the mode of a link. macOS refuses the wrong one.
  const askSystem = `if { true >>/dev/fd/0; } </dev/null 2>/dev/null
    then case $(${program('ls')} -ld $_cr_fd) in l-w*) true ;; *) false ;; esac
    else ! { true <$_cr_fd; } 2>/dev/null
    fi`;
  // Starting `ls` takes longer than all the rest, so where there is /proc we look for ourselves at those that it calls 'in'.
  const isOutput = hasProcFs() ? 'false' : askSystem;
  return `for _cr_fd in 0 1 2; do
  if [ -p /dev/fd/$_cr_fd ]; then _cr_kinds=\${_cr_kinds}p
  elif [ -S /dev/fd/$_cr_fd ]; then _cr_kinds=\${_cr_kinds}s
  elif [ -t $_cr_fd ]; then _cr_kinds=\${_cr_kinds}t
  elif [ -c /dev/fd/$_cr_fd ] && [ /dev/fd/$_cr_fd -ef /dev/null ]; then _cr_kinds=\${_cr_kinds}n
  elif [ -f /dev/fd/$_cr_fd ]; then _cr_kinds=\${_cr_kinds}f
  else _cr_kinds=\${_cr_kinds}d
  fi
  [ $_cr_fd != 0 ] && [ -f /dev/fd/$_cr_fd ] && { _cr_files="$_cr_files $_cr_fd=$(${identity})"; } <&$_cr_fd
done
[ -t 0 ] && _cr_terminal=$(${program('tty')})
for _cr_fd in /dev/fd/*; do
  case $_cr_fd in /dev/fd/[012]) continue ;; /dev/fd/255) [ -f $_cr_fd ] && continue ;; esac
  [ -e $_cr_fd ] && ! [ $_cr_fd -ef "$0" ] || continue
  if [ -S $_cr_fd ] || ${isOutput}
  then _cr_extras="$_cr_extras \${_cr_fd#/dev/fd/}=out"
  else _cr_extras="$_cr_extras \${_cr_fd#/dev/fd/}=in"
  fi
done`;
}

function program(name: string): string {
  return singleQuoted(systemProgram(name));
}
