// Gives the secret itself to a trusted guest, in the protocol of `git credential-cache`. The guest's git writes an
// action and a request, closes its half of the connection, and reads the reply.
import { createServer, type Server, type Socket } from 'node:net';
import { addressOf, formatKey, type Request, siteOf } from '@git-credential-multi/core/internal/entries';
import { definedFields, MAX_REQUEST_BYTES, messageOf } from '@git-credential-multi/core/internal/kit';
import { formatReply, readRequest } from '@git-credential-multi/core/internal/request';
import { isPlainSegment, type Lent, lentFor, urlOf } from './lent';
import type { FindLogin } from './logins';

const REQUEST_SECONDS = 10;

export function socketServer(
  all: readonly Lent[],
  findLogin: FindLogin,
  log: (line: string) => void,
): Server {
  const answer = async (bytes: Buffer): Promise<Buffer | string> => {
    // Git follows each `get` with a `store` or an `erase`. The guest must not change the lender's store.
    if (!bytes.toString('latin1').startsWith('action=get\n')) return '';
    const request = await readRequest([bytes]);
    const asked = askedIn(all, request);
    if (!asked) throw new Error('its host is not part of the loan');
    const { capability = [], wwwauth } = request;
    const { fields } = await findLogin(asked.lent, asked.path, { purpose: 'unknown', capability, wwwauth });
    const { username, password, authtype, credential, password_expiry_utc, ephemeral } = fields;
    const given = definedFields({ username, password, authtype, credential, password_expiry_utc, ephemeral });
    const reply = formatReply(given, [], false);
    log(`gave the guest the secret for ${urlOf({ ...asked.lent, path: asked.path })}`);
    return reply;
  };

  return createServer({ allowHalfOpen: true }, (socket) => {
    readAll(socket)
      .then(answer)
      .then(
        (reply) => socket.end(reply),
        (error: unknown) => {
          log(`refused a request: ${messageOf(error)}`);
          socket.destroy();
        },
      );
  });
}

/** The lent URLs choose the account. By a user or another path, the guest could ask for each account of the host. */
function askedIn(
  all: readonly Lent[],
  request: Request,
): { lent: Lent; path: readonly string[] } | undefined {
  const address = addressOf(request);
  const onHost = all.filter(({ origin }) => address && formatKey(siteOf(address)) === origin);
  const path = request.path?.split('/') ?? [];
  const lent = path.length && path.every(isPlainSegment) ? lentFor(onHost, path) : undefined;
  return lent ? { lent, path } : onHost[0] && { lent: onHost[0], path: onHost[0].path };
}

function readAll(socket: Socket): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const late = new Error(`it did not come in ${REQUEST_SECONDS} s`);
    const deadline = setTimeout(reject, REQUEST_SECONDS * 1000, late);
    socket.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) > MAX_REQUEST_BYTES) reject(new Error('it is larger than 1 MiB'));
      else chunks.push(chunk);
    });
    socket.on('end', () => resolve(Buffer.concat(chunks)));
    socket.on('error', reject).on('close', () => clearTimeout(deadline));
  });
}
