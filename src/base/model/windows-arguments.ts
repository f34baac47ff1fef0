// How Windows turns a list of arguments into one command line, and a program turns that back.

export function splitArguments(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quoted = false;
  for (let position = 0; position < text.length; ) {
    const [written, meant] = leadingToken(text.slice(position), quoted);
    position += written.length;
    if (written === '"') quoted = !quoted;
    if (quoted || !/^[ \t]/.test(written)) word = (word ?? '') + meant;
    else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : [...words, word];
}

function leadingToken(rest: string, quoted: boolean): [written: string, meant: string] {
  if (quoted && rest.startsWith('""')) return ['""', '"'];
  if (rest.startsWith('"')) return ['"', ''];
  // Backslashes escape only where they lead up to a quote, so those in a path stay as they are.
  const escapes = /^(?:\\\\)*(?:\\"|(?="))/.exec(rest)?.[0];
  if (escapes) return [escapes, escapes.replace(/\\(.)/g, '$1')];
  const plain = /^(?:\\+|[^\\" \t]+)/.exec(rest)?.[0] ?? rest.charAt(0);
  return [plain, plain];
}

/** As Node writes an argument that is not passed verbatim. */
export function quoteArgument(argument: string): string {
  if (argument !== '' && !/[ \t"]/.test(argument)) return argument;
  return `"${argument.replace(/(\\*)"/g, '$1$1\\"').replace(/(\\+)$/, '$1$1')}"`;
}

/** The arguments of cmd.exe that run a batch file, with nothing in `args` taken for syntax. */
export function batchArguments(file: string, args: readonly string[]): string[] {
  // A doubled quote keeps the rest inside quotes, also when the batch file passes it on. The empty substring guards a %.
  const quote = (word: string): string =>
    /^[\w./:\\@+-]+$/.test(word) ? word : `"${word.replace(/(\\*)("|$)/g, '$1$1$2$2').replaceAll('%', '%%cd:~,%')}"`;
  return ['/d', '/s', '/c', `"${[file, ...args].map(quote).join(' ')}"`];
}
