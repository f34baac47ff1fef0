/** vitest cannot `require` a module of src, so under it the parts that load on demand are imported with the rest. */
export const importAtOnce = {
  name: 'import-at-once',
  enforce: 'pre',
  transform(code, file) {
    if (!file.includes('/src/') || file.includes('/node_modules/')) return undefined;
    const paths = [];
    const rest = code.replace(/(?<!@example.*)\brequire\(('\.[^']+')\)/g, (_call, path) => `part$${paths.push(path)}`);
    // At the end, so that every line keeps its number.
    const imports = paths.map((path, position) => `import * as part$${position + 1} from ${path};`);
    return paths.length > 0 ? { code: rest + imports.join('\n'), map: null } : undefined;
  },
};
