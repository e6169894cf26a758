// Decides which of the guest's requests pass. The server never sees the guest's own text: what passes is taken apart
// here, and its URL is put together anew from the parts.
import { isPlainSegment, type Lent, lentFor, proxyPathOf } from './lent';

export type Service = 'git-upload-pack' | 'git-receive-pack';

/** One request of git's smart HTTP protocol. A GET asks for the refs, and a POST does the work. */
export interface GitRequest {
  readonly method: 'GET' | 'POST';
  readonly service: Service;
  /** The decoded segments of the repository's path. */
  readonly path: readonly string[];
}

export interface Admitted extends GitRequest {
  readonly lent: Lent;
}

export interface Refusal {
  readonly status: number;
  /** The guest reads it, so it holds no text from the server. */
  readonly why: string;
  readonly isForLfs?: boolean;
}

export interface Terms {
  readonly lent: readonly Lent[];
  readonly readOnly: boolean;
}

const ENDPOINTS = {
  GET: /^([^?]+)\/info\/refs\?service=(git-(?:upload|receive)-pack)$/,
  POST: /^([^?]+)\/(git-(?:upload|receive)-pack)$/,
};

const NOT_LENT: Refusal = { status: 403, why: 'this repository is not part of the loan' };

export function admit({ lent: all, readOnly }: Terms, method: string, target: string): Admitted | Refusal {
  const onHost = all.filter((one) => target.startsWith(proxyPathOf(one)));
  if (!onHost[0]) return NOT_LENT;
  const request = readGitRequest(method, target.slice(proxyPathOf(onHost[0]).length));
  if ('why' in request) return request;

  const lent = lentFor(onHost, request.path);
  if (!lent) return NOT_LENT;
  if (readOnly && request.service === 'git-receive-pack')
    return { status: 403, why: 'this loan is read-only, so you cannot push' };
  return { ...request, lent };
}

/** `target` is a path and its query, without the first slash. */
export function readGitRequest(method: string, target: string): GitRequest | Refusal {
  // A server's LFS replies can repeat the login, and link to addresses past the proxy.
  if (target.includes('/info/lfs/')) {
    const why = 'Git LFS does not work through this loan; to get the other files, set GIT_LFS_SKIP_SMUDGE=1';
    return { status: 403, why, isForLfs: true };
  }
  const isKnown = method === 'GET' || method === 'POST';
  const [, repository, service] = (isKnown && ENDPOINTS[method].exec(target)) || [];
  if (!isKnown || !repository)
    return { status: 403, why: "only git's clone, fetch and push pass this proxy" };
  const path = repository.split('/').map(decoded);
  if (path.every(isPlainSegment)) return { method, service: service as Service, path };
  return { status: 400, why: 'the path has an empty part, or one that servers read in different ways' };
}

/** A segment that is not well encoded becomes empty, which no check lets through. */
function decoded(segment: string): string {
  try {
    return /^[!-~]+$/.test(segment) ? decodeURIComponent(segment) : '';
  } catch {
    return '';
  }
}

/** What follows a repository's URL in a request. */
export function endpointOf({ method, service }: GitRequest): string {
  return method === 'GET' ? `/info/refs?service=${service}` : `/${service}`;
}
