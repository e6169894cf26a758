// Tests a token before it is saved. What matters is whether git can use the token, so the answer of a repository
// overrules that of the forge's API.
import { entryName, parseKey } from '@git-credential-multi/core/internal/entries';
import { type Problem, ProblemError } from '@git-credential-multi/core/internal/kit';
import { knowsTokens } from '../git/run-git';
import { FORGES, type Site, type TokenInfo } from './forges';
import { basicAuth, isRedirect, type Reply, send } from './http';
import { placeSignIn } from './placement';
import { verdictOf } from './probe';
import type { SignInPlan } from './sign-in-plan';
import { askForRefs, segmentsIn } from './site';

/** What a forge's API said about a token. It is undefined if the forge has no API, or gave no clear answer. */
type ApiVerdict = TokenInfo | 'rejected' | undefined;

export async function askForge(site: Site, token: string, way: 'token' | 'oauth'): Promise<ApiVerdict> {
  const statuses: number[] = [];
  const info = await FORGES[site.forge]?.inspect?.(
    site,
    async (url) => {
      const headers = { authorization: `Bearer ${token}` };
      const reply = await send(url, { repository: site.url, headers, likeGit: true });
      statuses.push(reply.status);
      return reply.status === 200 ? reply : undefined;
    },
    way,
  );
  return info ?? (statuses.includes(401) ? 'rejected' : undefined);
}

export interface Candidate {
  readonly token: string;
  readonly account?: string;
  /** The fixed username that the forge requires with this token, such as `x-token-auth`. */
  readonly fixedUser?: string;
  readonly api: ApiVerdict;
}

export interface Tested {
  readonly checked: boolean;
  readonly notes: readonly Problem[];
  /**
   * Set if the token is valid but has no access to the repository that the user happens to be in. Such a token may be
   * saved, but must not replace an existing login.
   */
  readonly doubt?: Problem;
}

/** GitLab's deploy tokens and job tokens. They work for git, although GitLab's API rejects them. */
const FOR_GIT_ONLY = /^gl(dt|cbt)-/;

/** Tests a token against the plan's URL, and throws if git could not use it there. */
export async function testToken(plan: SignInPlan, candidate: Candidate): Promise<Tested> {
  if (plan.unchecked) return { checked: false, notes: [] };
  const { site } = plan;
  const { token, api } = candidate;
  const { username } = placeSignIn(plan, site, parseKey(plan.url).path, candidate);
  const result = await askRepository(site.url, username, token);
  const isVouched = typeof api === 'object';
  const where = site.url.host + site.url.pathname;
  if (result === 'works') return { checked: true, notes: [] };
  if (result === 'read-only' || (result === 'push-rejected' && isVouched))
    return {
      checked: true,
      notes: [
        { message: `this token may not push to ${where}; fetching works, since the repository is public` },
      ],
    };

  const isRepository = namesRepository(plan, result);
  if ((result === 'rejected' && (isRepository || !isVouched)) || result === 'push-rejected')
    throw turnedDown(site);
  if (typeof result === 'number' && isRepository) return withoutAccess(plan, where, result);
  const testing = { run: ['multi', 'login', `${site.base}/OWNER/REPOSITORY.git`], onStore: true };
  if (api === 'rejected' && !FOR_GIT_ONLY.test(token))
    throw turnedDown(site, {
      say: 'if it is a deploy token or another token for git only, run',
      ...testing,
    });
  if (isVouched || plan.isForGit) return { checked: isVouched, notes: [] };
  const message = 'the token was saved, but not tested';
  return {
    checked: false,
    notes: [{ message, fixes: [{ say: 'to test it against a private repository, run', ...testing }] }],
  };
}

function turnedDown({ url }: Site, ...fixes: NonNullable<Problem['fixes']>): ProblemError {
  return new ProblemError('denied', `the token was not saved, since ${url.host} turned it down`, {
    reason: 'token-rejected',
    fixes: ['check that you copied the whole token and that it has not expired', ...fixes],
  });
}

function withoutAccess({ site, isTyped }: SignInPlan, where: string, status: number): Tested {
  const why =
    status === 403
      ? 'the token lacks a scope or a permission'
      : 'the account has no access, or the URL is wrong';
  const cause = `${where} answers ${status}: ${why}`;
  const run = ['multi', 'login', entryName(site.base)];
  const doubt = {
    reason: 'no-access',
    message: `the token was not saved, since ${cause}`,
    fixes: [{ say: 'to save the token for other repositories anyway, run', run, onStore: true }],
  };
  if (isTyped) throw new ProblemError('denied', doubt.message, doubt);
  return {
    checked: true,
    doubt,
    notes: [{ message: `the new login cannot fetch the repository that you are in, since ${cause}` }],
  };
}

/**
 * Whether the URL is that of a repository. It may instead name an organisation, a GitLab subgroup or an Azure project.
 * Those refuse git's request with any token, so their refusal says nothing about this one.
 */
function namesRepository({ site, isTyped }: SignInPlan, result: RepositoryVerdict): boolean {
  const segments = segmentsIn(site.url);
  if (!isTyped || segments.at(-1)?.endsWith('.git') || segments.includes('_git')) return true;
  const depth = segments.length - segmentsIn(new URL(site.base)).length;
  const forge = FORGES[site.forge];
  return !!forge && depth > 1 && !forge.organisationHost && (!forge.hasSubgroups || result === 403);
}

/**
 * What a repository answered. A number is the HTTP status for a valid token without access. `read-only` means that the
 * repository is public and the token may not push to it.
 */
type RepositoryVerdict = 'works' | 'read-only' | 'rejected' | 'push-rejected' | number | undefined;

/**
 * Asks a repository as git would, first without the token. If anyone may fetch, a fetch proves nothing about the token,
 * so the token is tested with the first request of a push.
 */
async function askRepository(given: URL, username: string, token: string): Promise<RepositoryVerdict> {
  if (!segmentsIn(given).length) return undefined;
  const { url, reply: forFetch } = await visit(given);
  const service = verdictOf(forFetch) === 'yes' ? 'receive' : 'upload';
  const visitor = service === 'upload' ? forFetch : await askForRefs(url, service);
  if (visitor.status !== 401) return undefined;

  const offered = visitor.headers['www-authenticate'] ?? '';
  const takesOnlyBearer = /\bbearer\b/i.test(offered) && !/\bbasic\b/i.test(offered);
  if (takesOnlyBearer && !knowsTokens())
    throw new ProblemError('failed', `the token was not saved, since ${url.host} takes only bearer tokens`, {
      fixes: ['install git 2.46 or later, which can send those'],
    });
  const reply = await askForRefs(
    url,
    service,
    takesOnlyBearer ? `Bearer ${token}` : basicAuth(username, token),
  );
  const verdicts =
    service === 'upload'
      ? ({ yes: 'works', no: reply.status, rejected: 'rejected', unknown: undefined } as const)
      : ({ yes: 'works', no: 'read-only', rejected: 'push-rejected', unknown: undefined } as const);
  return verdicts[verdictOf(reply)];
}

/**
 * Sends git's first request without a token and follows redirects as git does, such as GitLab's redirect to the URL
 * with `.git`. A redirect to another server is not followed, because the token would be sent there next.
 */
async function visit(url: URL, hops = 3): Promise<{ url: URL; reply: Reply }> {
  const reply = await askForRefs(url, 'upload');
  const { location = '' } = reply.headers;
  const next = isRedirect(reply) && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
  if (!hops || next?.origin !== url.origin || !next.pathname.endsWith('/info/refs')) return { url, reply };
  return visit(new URL(next.origin + next.pathname.replace(/\/info\/refs$/, '')), hops - 1);
}
