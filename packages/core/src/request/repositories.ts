// Finds the repository that a request is about, and keeps the results of earlier probes for it.
import { type Access, type Probe, proves } from '../entries/access';
import type { Purpose, Repository } from '../entries/accounts';
import { type Address, formatKey, siteOf } from '../entries/key';
import { segmentsOf } from '../entries/match';
import type { Entry } from '../store/backend';

/** Asks the server at `url` what the account of the `source` entry may do there. `given` is what git would get. */
export type AskServer = (url: Address, purpose: Purpose, given: Entry, source: Entry) => Promise<Access>;

/** The probes that this machine remembers, by `probeName`. */
export interface ProbeRecords {
  read(name: string): Probe | undefined;
  write(name: string, probe: Probe): void;
  remove(name: string): void;
}

/** What the caller has to provide for choosing an account. */
export interface AccountPorts {
  /**
   * Returns the repositories that a request may be about: the one in git's command line, or else the current
   * repository's remotes. Unless `isNeeded` is set, it makes only the checks that are fast. In the agent, it returns
   * nothing if it would have to run git.
   */
  readonly locate: (want: Address, isNeeded: boolean) => Promise<readonly Repository[] | undefined>;
  readonly probes?: ProbeRecords;
  readonly askServer?: AskServer;
}

/** Git leaves out the path only for http and https. */
export async function repositoriesOf(
  want: Address,
  isNeeded: boolean,
  ports: AccountPorts | undefined,
): Promise<readonly Repository[] | undefined> {
  return ports && /^https?$/.test(want.protocol ?? '') ? ports.locate(want, isNeeded) : [];
}

/** The protocol, host and port are always the request's own, so that a probe cannot go elsewhere. */
export function urlOf(want: Address, { path }: Repository): Address {
  return { ...siteOf(want), path: want.path ?? path };
}

export function probeName(url: Address): string {
  return formatKey({ ...url, path: segmentsOf(url.path).join('/') });
}

/** Records that git succeeded. If the probe was inconclusive, this stops the server from being asked again. */
export function noteSuccess(want: Address, repositories: readonly Repository[], probes?: ProbeRecords): void {
  // If the remote's URL names a user, the success says nothing about the account that the probe chose.
  for (const repository of repositories.filter(({ username }) => username === undefined)) {
    const name = probeName(urlOf(want, repository));
    const probe = probes?.read(name);
    if (
      probe &&
      Object.values(probe.access).includes('unknown') &&
      !proves(probe.workedFor, repository.purpose)
    )
      probes?.write(name, { ...probe, workedFor: repository.purpose });
  }
}

export function forgetProbes(
  want: Address,
  repositories: readonly Repository[],
  probes?: ProbeRecords,
): void {
  for (const repository of repositories) probes?.remove(probeName(urlOf(want, repository)));
}
