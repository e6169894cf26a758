import { type Address, addressOf, holdsPassword, InputError } from '@git-credential-multi/core/internal';
import { rewrittenUrl } from './config';
import { type Probe, probeGit } from './probe';
import { remoteUrl } from './remotes';
import { parseAddress, sampleUrl } from '../../../core/src/entries/address';

export interface Remote {
  /** What git connects to. */
  readonly url: string;
  readonly isRewritten: boolean;
  /** What git sends to a helper for it, with useHttpPath and credential.username applied. */
  readonly request: Probe['request'];
  readonly want: Address;
}

/** Reads a URL or a remote's name. With neither, it takes the current repository's remote. */
export function resolveRemote(given: string | undefined, username?: string): Remote {
  const written = remoteUrl(given);
  const remote = rewrittenUrl(written);
  if (holdsPassword(remote))
    throw new InputError('the URL holds a password, so git uses that and asks no helper');
  const address = parseAddress(remote);
  const url = sampleUrl({ ...address, username: username ?? address.username });
  const { request } = probeGit(url);
  const want = addressOf(request);
  if (!want) throw new InputError('the URL names no host');
  return { url, isRewritten: remote !== written, request, want };
}
