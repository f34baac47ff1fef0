import { shortHash } from '../../base/model/short-hash.js';
import { argsOf, type Identity, identifyAnywhere } from '../../replay/directory/entry.js';

const LONGEST = 48;
const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)$/;

/** Names for an answer's folder, best first. Lower-case ASCII is the same on every file system. */
export function* folderNames(identity: Identity, position: number): Generator<string> {
  const args = argsOf(identity);
  const short = slugOf(args.join(' ')) || (args.length === 0 ? 'no-arguments' : 'call');
  const turn = position > 0 ? `-${position + 1}` : '';
  const needsHash = identity.inputHash !== undefined || identity.env !== undefined || WINDOWS_DEVICE.test(short);
  if (!needsHash) yield short + turn;
  const unique = `${short}-${shortHash(identifyAnywhere(identity))}${turn}`;
  yield unique;
  for (let attempt = 2; ; attempt++) yield `${unique}-${attempt}`;
}

export function slugOf(text: string): string {
  const unaccented = text.slice(0, 1024).normalize('NFKD').replace(/\p{M}/gu, '');
  const dashed = unaccented.toLowerCase().replace(/[^a-z0-9]+/g, '-');
  return dashed.replace(/^-/, '').slice(0, LONGEST).replace(/-$/, '');
}
