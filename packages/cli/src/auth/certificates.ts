// Reads the certificates that git trusts, and the client certificate that it presents, as options for Node's TLS.
import { createHash, createPublicKey, X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as tls from 'node:tls';
import { expandPath, fileFailure } from '@git-credential-multi/core/internal/kit';
import { savedPassword } from '../git/call-helper';
import { tryGit } from '../git/run-git';
import { hostnameOf } from './proxy';

/** Where git's TLS library finds the system's certificate authorities. Node 20 knows only those built into Node. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** Expands a path from git's config. Git expands `%(prefix)/` and `~user/` for us, since only it knows its prefix. */
function configPath(path: string): string {
  const expanded = /^(%\(prefix\)\/|~[^/\\])/.test(path)
    ? tryGit(['config', '--type=path', '--default', path, '--get', 'multi.none'])?.stdout.trimEnd()
    : undefined;
  return expandPath(expanded || path);
}

export function authorities(file?: string, folder?: string): (string | Buffer)[] {
  try {
    const root = folder && configPath(folder);
    const inFolder = root ? readdirSync(root).map((name) => join(root, name)) : [];
    const usual = [
      process.env.NODE_EXTRA_CA_CERTS,
      process.env.SSL_CERT_FILE,
      SYSTEM_BUNDLES.find(existsSync),
    ];
    const optional = [...inFolder, ...(file ? [] : usual)].flatMap((path) =>
      path && statSync(path, { throwIfNoEntry: false })?.isFile() ? path : [],
    );
    const named = [...(file ? [configPath(file)] : []), ...optional].map((path) => readFileSync(path));
    // From Node 22, this function reads the certificate stores of macOS and Windows.
    const { getCACertificates } = tls as { getCACertificates?: (kind: string) => string[] };
    return [...named, ...(file ? [] : tls.rootCertificates), ...(getCACertificates?.('system') ?? [])];
  } catch (error) {
    throw fileFailure(`read git's certificate authorities in ${file ?? folder}`, error);
  }
}

/** Returns undefined if the certificate cannot be opened, or is not a PEM or PKCS #12 file, as on a smartcard. */
export async function clientCertificate(
  file: string,
  keyFile: string | undefined,
  hasPassword: boolean,
): Promise<tls.SecureContextOptions | undefined> {
  try {
    const path = configPath(file);
    const bytes = readFileSync(path);
    const options = {
      ...(bytes.includes('-----BEGIN ')
        ? { cert: bytes, key: keyFile ? readFileSync(configPath(keyFile)) : bytes }
        : { pfx: bytes }),
      passphrase: hasPassword
        ? await savedPassword({ protocol: 'cert', host: '', username: '', path })
        : undefined,
    };
    tls.createSecureContext(options);
    return options;
  } catch {
    return undefined;
  }
}

/** `http.pinnedPubkey` is a list of digests, or a public key's file. */
function pinsIn(setting: string): string[] {
  if (setting.startsWith('sha256//')) return setting.split(';');
  const key = readFileSync(configPath(setting));
  return [pinOf(key.includes('-----BEGIN ') ? createPublicKey(key).export(SPKI) : key)];
}

const SPKI = { type: 'spki', format: 'der' } as const;

function pinOf(publicKey: Buffer): string {
  return `sha256//${createHash('sha256').update(publicKey).digest('base64')}`;
}

/**
 * Checks the server's name and any pinned key. The name comes from `url`, because for an IP address behind a tunnel,
 * Node would check the certificate against the proxy's name.
 */
export function identityCheck(url: URL, pinned?: string): tls.ConnectionOptions['checkServerIdentity'] {
  const pins = pinned ? pinsIn(pinned) : undefined;
  return (_, peer) =>
    pins && !pins.includes(pinOf(new X509Certificate(peer.raw).publicKey.export(SPKI)))
      ? new Error('its public key is not the one in http.pinnedPubkey')
      : tls.checkServerIdentity(hostnameOf(url), peer);
}
