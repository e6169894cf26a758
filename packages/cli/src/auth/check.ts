// Asks a server what it makes of a token. What counts is that git can use it, so a repository has the last word.
import { entryName, parseKey } from '@git-credential-multi/core/internal/entries';
import { type Problem, ProblemError } from '@git-credential-multi/core/internal/kit';
import { knowsTokens } from '../git/run-git';
import { FORGES, type Site, type TokenInfo } from './forges';
import { basicAuth, isRedirect, type Reply, send } from './http';
import { placeSignIn } from './placement';
import { verdictOf } from './probe';
import type { SignInPlan } from './sign-in-plan';
import { askForRefs, segmentsIn } from './site';

/** What a forge's API said: nothing if it did not say, or if there is none. */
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
  /** The user that the forge insists on beside the token. */
  readonly fixedUser?: string;
  readonly api: ApiVerdict;
}

export interface Tested {
  readonly checked: boolean;
  readonly notes: readonly Problem[];
  /** The token is good, but not for the repository that the person happens to be in. It must replace no login. */
  readonly doubt?: Problem;
}

/** GitLab's deploy tokens and job tokens, which its API never takes. */
const FOR_GIT_ONLY = /^gl(dt|cbt)-/;

/** It throws if git could not use the token for the plan's URL. */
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
      notes: [{ message: `anyone can fetch ${where}, and this token may not push to it` }],
    };

  const isRepository = namesRepository(plan, result);
  if ((result === 'rejected' && (isRepository || !isVouched)) || result === 'push-rejected')
    throw turnedDown(site);
  if (typeof result === 'number' && isRepository) return withoutAccess(plan, where, result);
  const testing = { run: ['multi', 'login', `${site.base}/OWNER/REPOSITORY.git`], onStore: true };
  if (api === 'rejected' && !FOR_GIT_ONLY.test(token))
    throw turnedDown(site, {
      say: 'for a token that only git may use, name its repository, as in',
      ...testing,
    });
  if (isVouched || plan.isForGit) return { checked: isVouched, notes: [] };
  const message = `the token was not checked, since ${site.url.host} can only be asked about a private repository`;
  return { checked: false, notes: [{ message, fixes: [{ say: 'to test it, run', ...testing }] }] };
}

function turnedDown({ url }: Site, ...fixes: NonNullable<Problem['fixes']>): ProblemError {
  return new ProblemError('denied', `the token was not saved, since ${url.host} turned it down`, {
    reason: 'token-rejected',
    fixes: ['check that it is whole and has not expired', ...fixes],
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
    fixes: [{ say: 'to save it for other repositories all the same, run', run, onStore: true }],
  };
  if (isTyped) throw new ProblemError('denied', doubt.message, doubt);
  return { checked: true, doubt, notes: [{ message: `this login cannot fetch here, since ${cause}` }] };
}

/** A path may also be that of an organisation, a GitLab subgroup or an Azure project, which lets no token in. */
function namesRepository({ site, isTyped }: SignInPlan, result: RepositoryVerdict): boolean {
  const segments = segmentsIn(site.url);
  if (!isTyped || segments.at(-1)?.endsWith('.git') || segments.includes('_git')) return true;
  const depth = segments.length - segmentsIn(new URL(site.base)).length;
  const forge = FORGES[site.forge];
  return !!forge && depth > 1 && !forge.organisationHost && (!forge.hasSubgroups || result === 403);
}

/** A number is the status for a token that is good, and has no access. `read-only` is for a public repository. */
type RepositoryVerdict = 'works' | 'read-only' | 'rejected' | 'push-rejected' | number | undefined;

/** Does as git would: it asks without the token first. Where anyone may fetch, only a push shows what a token is worth. */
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

/** Git follows a redirect of its first request, as GitLab's to the URL with `.git`. A token stays on one server. */
async function visit(url: URL, hops = 3): Promise<{ url: URL; reply: Reply }> {
  const reply = await askForRefs(url, 'upload');
  const { location = '' } = reply.headers;
  const next = isRedirect(reply) && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
  if (!hops || next?.origin !== url.origin || !next.pathname.endsWith('/info/refs')) return { url, reply };
  return visit(new URL(next.origin + next.pathname.replace(/\/info\/refs$/, '')), hops - 1);
}
