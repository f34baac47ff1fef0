// What credentials look like. The rules of scanners such as secretlint cannot serve here: they load only as ES modules,
// run asynchronously, and keep their patterns private. All text has one character for each byte.

import { isChosen, isRandom } from './generated-names.js';
import { findKeyedSecrets, IS } from './keyed-secrets.js';
import { leftmostLongest, mergeSpans, type Place } from './spans.js';

const ALNUM = '[A-Za-z0-9]';
const HEX = '[0-9a-f]';
const URL_SAFE = String.raw`[\w-]`;
const BASE64 = '[A-Za-z0-9+/]';

/** Tokens that start with their issuer's mark: that mark, which a made-up value keeps, and the rest. */
const MARKED: Record<string, [mark: string, rest: string]> = {
  '1password': ['ops_ey', String.raw`[\w+/-]{100,}={0,2}`],
  age: ['AGE-SECRET-KEY-1', '[A-Z0-9]{58}'],
  airtable: [String.raw`pat(?=${ALNUM}{14}\.)`, String.raw`${ALNUM}{14}\.${HEX}{64}`],
  anthropic: [String.raw`sk-ant-[a-z]+\d\d-`, `${URL_SAFE}{32,}`],
  artifactory: ['AKCp', `${ALNUM}{69}(?!${BASE64})`],
  atlassian: ['AT[AC]TT3', `[A-Za-z0-9_=-]{100,}`],
  'aws-key-id': ['(?:AKIA|ASIA|ABIA|ACCA)', `[A-Z0-9]{16}(?!${ALNUM})`],
  // Base64 of JSON that starts with "payload" and goes on with "datakey", whose digits depend on where that starts.
  'aws-ecr': ['eyJwYXlsb2FkIjoi', `${BASE64}{100,4000}?(?:ImRhdGFrZXki|JkYXRha2V5Ij|iZGF0YWtleSI)${BASE64}+={0,2}`],
  'aws-eks': [String.raw`k8s-aws-v1\.`, `${URL_SAFE}{100,}`],
  buildkite: ['bk(?:ua|aa|ct)_', `${ALNUM}{40,}`],
  circleci: ['CCI(?:PAT|PRJ)_', String.raw`\w{40,}`],
  clojars: ['CLOJARS_', `${HEX}{60}`],
  databricks: ['dapi', `${HEX}{32}(?!${ALNUM})`],
  digitalocean: ['do[opr]_v1_', `${HEX}{64}`],
  docker: ['dckr_[op]at_', `${URL_SAFE}{27,}`],
  doppler: [String.raw`dp\.(?:pt|ct|sa|scim|audit|st(?:\.[a-z0-9_-]{2,35})?)\.`, `${ALNUM}{40,}`],
  figma: ['figd_', `${URL_SAFE}{40,}`],
  fly: ['(?:fm[12][ar]?|fo1)_', String.raw`[\w+/-]{43,}={0,2}`],
  github: ['(?:gh[pousr]|github_pat)_', String.raw`\w{36,}`],
  gitlab: [
    'gl(?:pat|dt|rt|cbt|ptt|ft|imt|agent|oas|soat)-',
    String.raw`${URL_SAFE}{20,}(?:\.[a-z0-9]{2}\.[a-z0-9]{9})?`,
  ],
  'google-api-key': ['AIza', `${URL_SAFE}{35}(?![A-Za-z0-9+/=])`],
  'google-client-secret': ['GOCSPX-', `${URL_SAFE}{28,}`],
  'google-oauth': [String.raw`(?:ya29\.(?:c\.)?|1//0)`, `${URL_SAFE}{40,}(?![A-Za-z0-9+/=])`],
  grafana: ['gl(?:sa|c)_', String.raw`[\w+/]{32,}={0,2}`],
  groq: ['gsk_', `${ALNUM}{48,}`],
  heroku: ['HRKU-', `${URL_SAFE}{36,}`],
  huggingface: ['(?:hf|api_org)_', `${ALNUM}{34,}`],
  linear: ['lin_(?:api|oauth)_', String.raw`\w{32,}`],
  netlify: ['nf[pcoub]_', `${ALNUM}{36,}`],
  'new-relic': ['NRAK-', '[A-Z0-9]{27}'],
  notion: ['ntn_', `${ALNUM}{46,}`],
  npm: ['npm_', String.raw`(?=[a-z_]{0,35}[A-Z\d])\w{36}(?!\w)`],
  nuget: ['oy2', `[a-z0-9]{43}(?!${ALNUM})`],
  openai: ['sk-(?:proj-|svcacct-|admin-|(?!or-v1-))', `${URL_SAFE}{20,200}?T3BlbkFJ${URL_SAFE}{20,}`],
  openrouter: ['sk-or-v1-', `${HEX}{64}`],
  openshift: ['sha256~', `${URL_SAFE}{43}(?!${URL_SAFE})`],
  perplexity: ['pplx-', `${ALNUM}{48}`],
  planetscale: ['pscale_(?:tkn|pw|oauth)_', `${URL_SAFE}{32,}`],
  postman: ['PMAK-', `${HEX}{24}-${HEX}{34}`],
  pulumi: ['pul-', `${HEX}{40}`],
  pypi: ['pypi-AgE', `${URL_SAFE}{50,}`],
  replicate: ['r8_', `${ALNUM}{37}(?!${URL_SAFE})`],
  rubygems: ['rubygems_', `${HEX}{48}`],
  sendgrid: [String.raw`SG\.`, String.raw`${URL_SAFE}{16,}\.${URL_SAFE}{16,}`],
  sentry: ['sntry[su]_', String.raw`[\w+/=]{60,}`],
  shopify: ['shp(?:at|ca|pa|ss)_', `${ALNUM}{32,}`],
  slack: [String.raw`(?:xoxe\.)?(?:xox[abeoprs]|xapp)-`, `(?:${ALNUM}+-)+${ALNUM}+`],
  'slack-webhook': [String.raw`hooks\.slack\.com/(?:services|workflows|triggers)/`, `T${ALNUM}+(?:/${ALNUM}+){2,3}`],
  sonar: ['sq[apu]_', `${HEX}{40}`],
  square: ['sq0(?:atp|csp)-', `${URL_SAFE}{22,}`],
  stripe: ['(?:[sr]k_(?:live|test)|whsec)_', `${ALNUM}{20,}`],
  supabase: ['(?:sbp|sb_secret)_', `${URL_SAFE}{30,}`],
  tailscale: ['tskey-(?:api|auth|client|scim|webhook)-', `${ALNUM}+-${ALNUM}{20,}`],
  vault: [String.raw`hv[bsr]\.`, `${URL_SAFE}{24,}`],
  xai: ['xai-', `${ALNUM}{80}`],
};

const HEADER_VALUE = String.raw`[\w~+/-](?:[\w.~+/:-]*[\w~+/-])?={0,2}`;
const WITH_A_DIGIT = String.raw`(?=[\w.~+/-]{0,64}\d)`;
/** A value of several lines is a key or a whole file, which must still parse. */
const ONE_LINE_OF_JSON = String.raw`(?:[^"\\\n]|\\[^n]){1,4096}(?=")`;
/** Its mark comes after three random characters and a digit. */
const AZURE_CLIENT_SECRET = /Q~(?<=(?:^|[^\w~.]|\\[nt])[\w~.]{3}\dQ~)[\w~.-]{31,34}(?![\w~])/g;
/** Not far inside a word, where a search from each eyJ would take the square of the word's length. */
const JWT_CLAIMS = String.raw`eyJ(?<!${URL_SAFE}{64})${URL_SAFE}{8,}\.eyJ${URL_SAFE}{8,}\.`;

/** Credentials that only their surroundings give away: what leads up to one, and the value. Case is ignored. */
const LED: [kind: string, lead: string, value: string, looksRight?: (value: string) => boolean][] = [
  // Only the signature is secret, and code often reads the claims.
  ['jwt-signature', JWT_CLAIMS, `${URL_SAFE}{16,}`],
  ['aws-secret-key', `(?:secret_?access|aws_?secret)_?key(?:${IS}|[ \\t]+)`, `${BASE64}{40}(?!${BASE64})`],
  // As in the text output of the aws command, and in the CSV file that the console offers.
  [
    'aws-secret-key',
    String.raw`A[KS]IA\w{16}(?:[\t ,:]+[\w:+-]{6,25}){0,2}[\t ,:]+`,
    `(?!${HEX}{40})${BASE64}{40}(?!${BASE64})`,
  ],
  ['aws-session-token', `(?:session|security)[_-]?token${IS}`, '[A-Za-z0-9+/%]{100,}={0,2}'],
  ['aws-session-token', String.raw`\t(?=IQoJb3JpZ2lu|FwoGZXIvYXdz)`, `${BASE64}{100,}={0,2}`],
  ['azure-key', '(?:Account|SharedAccess)Key=', `${BASE64}{40,}={0,2}`],
  ['discord-webhook', String.raw`discord(?:app)?\.com/api/webhooks/\d+/`, `${URL_SAFE}{60,}`],
  ['telegram', String.raw`api\.telegram\.org/bot\d+:`, `${URL_SAFE}{35}`],
  ['terraform', String.raw`\.atlasv1\.`, `${URL_SAFE}{60,}`],
  ['npmrc', `(?:_authToken|:_password|\\b_auth)${IS}`, HEADER_VALUE, isRandom],
  [
    'authorization',
    `authorization${IS}(?:bearer|basic|token|bot|apikey|negotiate|ntlm) +(?!${JWT_CLAIMS})`,
    HEADER_VALUE,
    isRandom,
  ],
  [
    'authorization',
    `(?:authorization|x-api-key|x-auth-token|private-token)${IS}(?!${JWT_CLAIMS}|AWS4-)`,
    `${WITH_A_DIGIT}(?=\\S{12})${HEADER_VALUE}`,
    isRandom,
  ],
  ['authorization', `bearer +(?!${JWT_CLAIMS})`, `${WITH_A_DIGIT}(?=\\S{20})${HEADER_VALUE}`, isRandom],
  ['url-password', '://', `${ALNUM}{20,}(?=(?::x-oauth-basic|:)?@)`, isRandom],
  // Digits and then one of these marks are a port, with an address somewhere later in the text. What comes before a
  // digest is the tag of an image.
  [
    'url-password',
    String.raw`:(?://|\\/\\/)[^\0- /:"<>\\]{0,256}:(?!\d+[?#,;'&|)])`,
    String.raw`[^\0- /"<>\\]{1,1024}(?=@(?!sha\d+:)[\w[{%])`,
  ],
  // A line of git's credential protocol, whose value may hold any punctuation.
  ['keyed', String.raw`password=(?<![^\n].{9})`, String.raw`[!-~]{16,}(?![^\r\n])`, isRandom],
  ['azure-key', String.raw`"keyName": ?"\w+",\s*"permissions": ?"\w+",\s*"value": ?"`, `${BASE64}{40,}={0,2}`],
  ['azure-signature', '[?&]sig=', '[A-Za-z0-9%+/]{43,}={0,2}', isRandom],
  [
    'cookie',
    String.raw`set-cookie: ?[\w.-]{0,40}(?:session|sid)[\w.-]{0,40}=`,
    String.raw`[\w.~+/%-]{16,}={0,2}`,
    isRandom,
  ],
  // 1Password, Terraform and AWS's Parameter Store say which values are secret, whatever they look like.
  ['1password-field', String.raw`"CONCEALED",(?:\s*"\w+": ?"[^"\n]{0,200}",){0,4}?\s*"value": ?"`, ONE_LINE_OF_JSON],
  ['aws-parameter', String.raw`"SecureString",\s*"Value": ?"`, ONE_LINE_OF_JSON],
  ['terraform-output', String.raw`"sensitive": ?true,\s*"type": ?"string",\s*"value": ?"`, ONE_LINE_OF_JSON],
  ['terraform-output', '"value": ?"', String.raw`${ONE_LINE_OF_JSON}(?=",\s*"type": ?"string",\s*"sensitive": ?true)`],
];

/** What manuals, templates and tools that hide a value print in its place. */
const STAND_IN =
  /^(?:[*x.]+|\$\w+|%\w|%[A-Z_]+%|\{\w*\}|[A-Z]+(?:_[A-Z]+)*|\[\w+\]|redacted|undefined|null|token|x-oauth-basic)$|\{\{|\$[{(]/;

/** A mark starts a word. An escape such as \n or %3D, or a colour code, ends in a letter or digit and joins nothing. */
const JOINED = /[A-Za-z\d]$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a colour code may come right before a token.
const ESCAPE = /(?:\\[nrt0]|\\u[\dA-Fa-f]{4}|%[\dA-Fa-f]{2}|(?:\x1b|\\u001b)\[[\d;]*[mK])$/;

/** The kind of a secret that only the name beside it gives away. */
export const KEYED = 'keyed';

export interface Credential extends Place {
  kind: string;
}

let searches: { marks: RegExp; led: RegExp } | undefined;
const kinds = Object.keys(MARKED);

/** Those with a mark come first. They may overlap. */
export function findCredentials(text: string): Credential[] {
  searches ??= {
    marks: new RegExp(
      Object.values(MARKED)
        .map(([mark]) => `(${mark})`)
        .join('|'),
      'g',
    ),
    led: new RegExp(LED.map(([, lead, value]) => `${lead}(${value})`).join('|'), 'gi'),
  };
  const found: Credential[] = [];
  const { marks, led } = searches;
  for (let match = marks.exec(text); match; match = marks.exec(text)) {
    const start = match.index;
    const before = text.slice(Math.max(0, start - 24), start);
    marks.lastIndex = start + 1;
    if (JOINED.test(before) && !ESCAPE.test(before)) continue;
    const kind = kinds[groupOf(match)] as string;
    const token = markedAt(kind, text, start);
    if (!token || isChosen(token.value.slice(token.mark))) continue;
    marks.lastIndex = start + token.value.length;
    found.push({ kind, start, end: marks.lastIndex });
  }
  for (let match = led.exec(text); match; match = led.exec(text)) {
    const [value, [kind, , , looksRight]] = [
      match[groupOf(match) + 1] as string,
      LED[groupOf(match)] as (typeof LED)[number],
    ];
    if ((!STAND_IN.test(value) || /^[A-Z]{12,}$/.test(value)) && looksRight?.(value) !== false)
      found.push({ kind, start: led.lastIndex - value.length, end: led.lastIndex });
  }
  for (const { 0: rest, index } of text.matchAll(AZURE_CLIENT_SECRET))
    found.push({ kind: 'azure-client-secret', start: index - 4, end: index + rest.length });
  // A name says least about its value, so it counts only where nothing else has found a part of that.
  const keyed = findKeyedSecrets(text).filter(({ start, end }) => !STAND_IN.test(text.slice(start, end)));
  const isFree = new Set<object>(mergeSpans(leftmostLongest([...found]), leftmostLongest(keyed)));
  return found.concat(keyed.filter((place) => isFree.has(place)).map((place) => ({ kind: KEYED, ...place })));
}

function groupOf(match: RegExpExecArray): number {
  return match.findIndex((group, position) => position > 0 && group !== undefined) - 1;
}

const stickies = new Map<string, RegExp>();

export function isMarked(kind: string): boolean {
  return Object.hasOwn(MARKED, kind);
}

/** The token of this kind that starts at `position`, and the length of its mark. */
export function markedAt(kind: string, text: string, position: number): { value: string; mark: number } | undefined {
  const [mark, rest] = MARKED[kind] as [string, string];
  const sticky = stickies.get(kind) ?? new RegExp(`(${mark})${rest}`, 'y');
  stickies.set(kind, sticky);
  sticky.lastIndex = position;
  const match = sticky.exec(text);
  return match ? { value: match[0], mark: (match[1] as string).length } : undefined;
}
