// How Windows turns a list of arguments into one command line, and a program turns that back.

export function splitArguments(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quoted = false;
  for (let position = 0; position < text.length; position++) {
    const character = text.charAt(position);
    if (character === '\\') {
      const start = position;
      while (text[position + 1] === '\\') position++;
      const count = position - start + 1;
      const beforeQuote = text[position + 1] === '"';
      word = (word ?? '') + '\\'.repeat(beforeQuote ? Math.floor(count / 2) : count);
      if (beforeQuote && count % 2 === 1) word += text.charAt(++position);
    } else if (character === '"') {
      word ??= '';
      if (quoted && text[position + 1] === '"') word += text.charAt(++position);
      else quoted = !quoted;
    } else if (!quoted && /[ \t]/.test(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else {
      word = (word ?? '') + character;
    }
  }
  return word === undefined ? words : [...words, word];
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
