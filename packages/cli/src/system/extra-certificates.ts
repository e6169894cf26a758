// Node reads the certificates in NODE_EXTRA_CA_CERTS when it starts, which takes longer than a whole request. So the
// helper's sh script passes that variable under another name, and only code that opens a connection reads the file.
import { readFileSync } from 'node:fs';
import type { SecureContextOptions } from 'node:tls';

/** Each bundle has its own copy of this module, so the state that they share is kept on `process`. */
const UNREAD = Symbol.for('git-credential-multi.unread-certificates');
const shared = process as { [UNREAD]?: string | undefined };

/** Puts the variable back, for our own requests and for the programs that we start. */
export function restoreExtraCertificates(): void {
  const file = process.env.MULTI_EXTRA_CA_CERTS;
  if (!file) return;
  delete process.env.MULTI_EXTRA_CA_CERTS;
  shared[UNREAD] = process.env.NODE_EXTRA_CA_CERTS = file;
}

/** Does for a backend's connections what Node would have done at its start. */
export function trustExtraCertificates(): void {
  const file = shared[UNREAD];
  if (!file) return;
  shared[UNREAD] = undefined;
  let certificates: Buffer;
  try {
    certificates = readFileSync(file);
  } catch {
    // Node, too, goes on without a file that it cannot read.
    return;
  }
  // Node 20 has no call that changes its default authorities. Every connection gets its authorities from this one.
  const tls = process.getBuiltinModule('node:tls');
  const { createSecureContext } = tls;
  tls.createSecureContext = (options?: SecureContextOptions) => {
    const secure = createSecureContext(options);
    if (!options?.ca) (secure.context as { addCACert(pem: Buffer): void }).addCACert(certificates);
    return secure;
  };
}
