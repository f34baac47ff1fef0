/** The first of `names` that stands in `text` as a whole word, once quoting is taken away. */
export function mentionedName(text: string, names: readonly string[]): string | undefined {
  return names.find((name) => countMentions(text, name) > 0);
}

export function countMentions(text: string, name: string): number {
  const spaced = text.replace(/\\[nt]/g, ' ');
  const forms = [text, spaced.replace(/\\\n|["'\\]/g, ''), text.replace(/\\\n|["'\\]/g, '')];
  const [extension, flags] = process.platform === 'win32' ? ['(?:\\.(?:exe|com|cmd|bat))?', 'gi'] : ['', 'g'];
  const word = new RegExp(`(?<![\\w.])(?<!\\w-)${name.replace(/[^\w]/g, '\\$&')}${extension}(?![\\w/-]|\\.\\w)`, flags);
  return Math.max(...forms.map((form) => form.match(word)?.length ?? 0));
}
