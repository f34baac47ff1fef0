import { singleQuoted } from '../../base/model/display.js';
import { realProcess } from '../../base/platform/builtins.js';

/** Meant for the command that is being replaced. They would slow our Node down, or stop it from starting. */
const NODE_VARIABLES = ['NODE_OPTIONS', 'NODE_EXTRA_CA_CERTS', 'NODE_V8_COVERAGE', 'NODE_DEBUG', 'NODE_CHANNEL_FD'];
const HIDDEN = 'CLI_REPLAY_HIDDEN_';

/** A shell script that runs this Node on `words`, followed by the script's own arguments. */
export function launcherScript(words: string[], comment: string): string {
  const hide = NODE_VARIABLES.map(
    (name) => `if [ -n "\${${name}+set}" ]; then export ${HIDDEN}${name}="$${name}"; unset ${name}; fi`,
  );
  const command = [realProcess.execPath, ...words].map(singleQuoted).join(' ');
  return ['#!/bin/sh', `# ${comment}`, ...hide, `exec ${command} "$@"`, ''].join('\n');
}

/** The environment that the launcher was given. */
export function launcherEnvironment(): string[] {
  return Object.entries(realProcess.env).map(
    ([name, value]) => `${name.startsWith(HIDDEN) ? name.slice(HIDDEN.length) : name}=${value}`,
  );
}
