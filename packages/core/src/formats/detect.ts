// The formats that an import reads, and how to tell them apart.
import { Reading } from './reading';

export const IMPORT_FORMATS = [
  'git-credentials',
  'netrc',
  'json',
  'git-config',
  'pass',
  'gcm',
  'keyring',
] as const;
export type ImportFormat = (typeof IMPORT_FORMATS)[number];
export type FileFormat = Exclude<ImportFormat, 'pass' | 'keyring'>;

const SIGNS: [FileFormat, RegExp][] = [
  ['json', /^(\{|\/[/*])/],
  ['git-config', /^\[[a-z][\w.-]*(\]|\s+")/i],
  ['netrc', /^(machine|default|macdef)(\s|$)/i],
  ['git-credentials', /^[a-z][a-z0-9+.-]*:\/\//i],
];
const NAMES: [FileFormat, RegExp][] = [
  ['json', /\.jsonc?$/i],
  ['netrc', /netrc$/i],
  ['git-credentials', /credentials$/i],
  ['git-config', /config$/i],
];
const LINES_TO_TRY = 1000;

/** The format of the first line that shows one, or else the one that the file's name suggests. */
export function detectFormat(bytes: Buffer, fileName: string): FileFormat | undefined {
  // A Git Credential Manager file starts with the secret, which can look like any format. So only its name counts.
  if (fileName.endsWith('.credential')) return 'gcm';
  for (const [text, line] of new Reading().lines(bytes)) {
    const format = SIGNS.find(([, sign]) => sign.test(text.trimStart()))?.[0];
    if (format) return format;
    if (line === LINES_TO_TRY) break;
  }
  return NAMES.find(([, name]) => name.test(fileName))?.[0];
}
