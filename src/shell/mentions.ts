/** The first of `names` that stands in `text` as a whole word, once quoting is taken away. */
export function mentionedName(text: string, names: readonly string[]): string | undefined {
  const spaced = text.replace(/\\[nt]/g, ' ');
  const forms = [text, spaced.replace(/\\\n|["'\\]/g, ''), text.replace(/\\\n|["'\\]/g, '')];
  return names.find((name) => {
    const word = new RegExp(`(?<![\\w.])(?<!\\w-)${name.replace(/[^\w]/g, '\\$&')}(?![\\w/-]|\\.\\w)`);
    return forms.some((form) => word.test(form));
  });
}
