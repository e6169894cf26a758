// Reads and writes Docker's config.json. Whatever is not about logins passes through as it is.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readFileIfExists, replaceFile, withLock } from '@git-credential-multi/core';
import {
  changedMeanwhile,
  decodeText,
  errorOf,
  explaining,
  fileStamp,
  homeFolder,
  InputError,
  isObject,
  problemOf,
  readJsonc,
  realPath,
  replaceKeepingMode,
} from '@git-credential-multi/core/internal/kit';
import { type Credentials, parseObject } from '../stores/docker-protocol';

/** Docker runs `docker-credential-NAME` for the name in its config. */
export const OUR_NAME = 'multi';

/** The username that stands for an identity token in the helper protocol. */
const TOKEN_USER = '<token>';

/** One registry in `auths`. */
export type Auth = Readonly<Record<string, unknown>>;

export interface DockerConfig {
  readonly file: string;
  /** Identifies the version of the file that was read, so that a later change to it is noticed. */
  readonly stamp: string;
  readonly auths: Readonly<Record<string, Auth>>;
  /** The helper for every registry that `credHelpers` does not name. Without one, logins are in `auths`. */
  readonly credsStore?: string;
  readonly credHelpers: Readonly<Record<string, string>>;
  readonly otherKeys: Readonly<Record<string, unknown>>;
}

export function dockerConfigFile(): string {
  // Docker treats an empty variable as unset.
  const { DOCKER_CONFIG: folder = '' } = process.env;
  return resolve(folder || join(homeFolder(), '.docker'), 'config.json');
}

export function namesOurHelper({ credsStore, credHelpers }: DockerConfig): boolean {
  return [credsStore, ...Object.values(credHelpers)].includes(OUR_NAME);
}

export async function readDockerConfig(): Promise<DockerConfig> {
  const file = dockerConfigFile();
  const stamp = fileStamp(file);
  const bytes = readFileIfExists(file) ?? Buffer.alloc(0);
  try {
    return { file, stamp, ...(await parseConfig(bytes)) };
  } catch (error) {
    const cause = problemOf(error);
    throw errorOf({
      ...explaining(`cannot read ${file}`, cause),
      fixes: cause.fixes ?? ['correct the file'],
    });
  }
}

async function parseConfig(bytes: Buffer): Promise<Omit<DockerConfig, 'file' | 'stamp'>> {
  const text = decodeText(bytes).trim() || '{}';
  // This parser names the line of a mistake, and sees a repeated key, whose first value would be lost.
  const { shadowed = [] } = await readJsonc(text === '{}' ? Buffer.from(text) : bytes, { lenient: true });
  const json = parseObject(text);
  if (!json) throw new InputError('Docker takes one JSON object, without comments or trailing commas');
  if (shadowed.length) throw new InputError('one object has the same key twice');

  const { auths, credsStore, credHelpers, ...otherKeys } = spelled(json, [
    'auths',
    'credsStore',
    'credHelpers',
  ]);
  if (typeof (credsStore ?? '') !== 'string') throw new InputError('"credsStore" must be a string');
  const isAuth = (value: unknown): value is Auth | null => value === null || isObject(value);
  return {
    auths: Object.fromEntries(
      pairsOf('auths', auths, isAuth, 'an object').map(([name, auth]) => [
        name,
        spelled(auth ?? {}, LOGIN_FIELDS),
      ]),
    ),
    credsStore: credsStore ? (credsStore as string) : undefined,
    credHelpers: Object.fromEntries(
      pairsOf('credHelpers', credHelpers, (value) => typeof value === 'string', 'a string'),
    ),
    otherKeys,
  };
}

/** Docker reads these keys in upper or lower case. This gives each the spelling that Docker writes. */
function spelled(object: Auth, names: readonly string[]): Auth {
  const pairs = Object.entries(object).map(([key, value]): [string, unknown] => [
    names.find((name) => name.toLowerCase() === key.toLowerCase()) ?? key,
    value,
  ]);
  if (new Map(pairs).size < pairs.length) throw new InputError('one object has the same key twice');
  return Object.fromEntries(pairs);
}

function pairsOf<T>(
  name: string,
  map: unknown,
  fits: (value: unknown) => value is T,
  kind: string,
): [string, T][] {
  const object = map ?? {};
  if (!isObject(object) || !Object.values(object).every(fits))
    throw new InputError(`"${name}" must be an object that has ${kind} for each registry`);
  return Object.entries(object) as [string, T][];
}

const LOGIN_FIELDS = ['auth', 'username', 'password', 'identitytoken'];

/** The secrets in one entry of `auths`. The one that Docker uses comes first. */
export function credentialsIn(serverUrl: string, auth: Auth): Credentials[] {
  const [encoded = '', user = '', password = '', token = ''] = LOGIN_FIELDS.map((name) => {
    const value = auth[name] ?? '';
    if (typeof value !== 'string') throw new InputError(`"${name}" must be a string`);
    return value;
  });
  return [
    { serverUrl, username: TOKEN_USER, secret: token },
    ...(encoded ? [{ serverUrl, ...decodeAuth(encoded) }] : []),
    { serverUrl, username: user, secret: password },
  ].filter(({ secret }) => secret);
}

function decodeAuth(encoded: string): Omit<Credentials, 'serverUrl'> {
  const text = Buffer.from(encoded, 'base64').toString();
  const [, username, secret = ''] = /^([^:]+):(.*)$/s.exec(text) ?? [];
  // Node skips what is not base64 and replaces what is not UTF-8, which would change the secret.
  if (username === undefined || Buffer.from(text).toString('base64') !== encoded.replace(/[\r\n]/g, ''))
    throw new InputError('"auth" is not the base64 of USER:PASSWORD in UTF-8');
  return { username, secret };
}

export function withoutCredentials(auth: Auth = {}): Auth {
  return Object.fromEntries(Object.entries(auth).filter(([name]) => !LOGIN_FIELDS.includes(name)));
}

/** A login as Docker writes it into `auths`. */
export function authOf({ username, secret }: Omit<Credentials, 'serverUrl'>): Auth {
  if (username === TOKEN_USER) return { identitytoken: secret };
  return { auth: Buffer.from(`${username}:${secret}`).toString('base64') };
}

/** If the file is a link, its target is written. The file keeps its mode, but a new or `isPrivate` one gets 0600. */
export async function writeDockerConfig(config: DockerConfig, isPrivate = false): Promise<void> {
  const { file, stamp, auths, credsStore, credHelpers, otherKeys } = config;
  const helpers = Object.keys(credHelpers).length ? credHelpers : undefined;
  const text = JSON.stringify({ auths, credsStore, credHelpers: helpers, ...otherKeys }, null, '\t');
  await withLock(`${realPath(file)}.lock`, async () => {
    // A `docker login` meanwhile may have saved a secret that is nowhere else.
    if (fileStamp(file) !== stamp) throw changedMeanwhile(file, 'it stays as it is');
    (isPrivate || !existsSync(file) ? replaceFile : replaceKeepingMode)(file, Buffer.from(`${text}\n`));
  });
}
